"""What is asked in place of a question that is too wide."""

import math

import pytest

from bridge import Diagram, Gate, Table
from bridge.bayes.partial import cutting_evidence, largest_fitting
from tests.bayes.asking import prepared
from tests.bayes.test_posteriors import all_pairs, exactly

SIZE = 30


@pytest.fixture(scope="module")
def wide():
    """T occurs unless all the events are in one state; S6 and S9 say that of the first few."""
    events = dict(all_pairs(SIZE, p=0.01).events)
    for size in (6, 9):
        events[f"S{size}"] = Gate("or", [f"G{i}_{j}" for i in range(size) for j in range(i)])
    events["Top"] = Gate("or", ["T", "S6", "S9"])
    return prepared(Diagram(events), ["Top"])


def test_largest_fitting_passes_over_what_is_too_wide(wide):
    engine, _, _ = wide
    assert largest_fitting(engine, "Top", 2) == ["S9", "S6"]
    assert largest_fitting(engine, "G1_0", 2) == []


@pytest.mark.parametrize(("seed", "evidence"), [(0, {}), (1, {"G1_0": 0, "B2": 0})])
def test_cutting_evidence_leaves_the_target_undecided(wide, seed, evidence):
    engine, targets, _ = wide
    extra = cutting_evidence(engine, targets, evidence, seed)
    assert extra
    assert all(engine.view.is_independent(name) and name not in evidence for name in extra)
    assert cutting_evidence(engine, targets, evidence, seed) == extra
    seen = {**evidence, **extra}
    (found,) = engine.posteriors(targets, seen, engine.view.choice())
    assert 0 < found < 1
    if not evidence:
        assert found == exactly(-math.expm1((SIZE - len(extra)) * math.log(0.99)))


def test_a_question_that_is_quick_needs_no_cut():
    assert cutting_evidence(*prepared(all_pairs(4), ["T"]), seed=0) == {}


def test_no_cut_is_offered_for_impossible_evidence():
    question = prepared(all_pairs(4), ["B0"], {"T": False, "G1_0": True})
    assert cutting_evidence(*question, seed=0) is None


def test_no_cut_is_offered_where_the_width_lies_in_tables():
    events = dict(all_pairs(SIZE).events) | {"Root": 0.5}
    for i in range(SIZE):
        events[f"B{i}"] = Table(["Root"], [], default=[0.9, 0.1])
    assert cutting_evidence(*prepared(Diagram(events), ["T"]), seed=0) is None
