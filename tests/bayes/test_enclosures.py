"""Paired inference never excludes a reachable value, and is exact where it says so."""

import pytest

import bridge
from bridge import Basic, Diagram, Gate, ImpossibleEvidenceError, Interval, MultiState, Table
from tests.bayes.asking import enclosures
from tests.bayes.test_posteriors import STEAM, exactly
from tests.generate import random_diagram, random_question
from tests.oracle import Oracle, encloses


def assert_sound(diagram, targets, evidence, alpha=0.0):
    oracle = Oracle(diagram, alpha)
    truths = [oracle.range(target, evidence) for target in targets]
    if None in truths:
        with pytest.raises(ImpossibleEvidenceError):
            enclosures(diagram, targets, evidence, alpha)
        return []
    found = enclosures(diagram, targets, evidence, alpha)
    for (lower, upper, exact, attained), truth in zip(found, truths, strict=True):
        assert 0 <= lower <= upper <= 1
        assert encloses(lower, upper, truth)
        assert attained is None or encloses(*truth, attained)
        if exact:
            assert (lower, upper) == attained == pytest.approx(truth, rel=1e-9, abs=0)
    return found


@pytest.mark.parametrize("seed", range(150))
def test_random_diagrams(seed):
    fuzzy = seed % 5 == 0
    diagram = random_diagram(
        seed, intervals=3, tables=seed % 3 == 0, multi_state=seed % 6 == 0, fuzzy=fuzzy
    )
    target, evidence = random_question(diagram, seed, most_observed=3)
    targets = [target, (diagram.top, True), (next(iter(diagram.events)), True)]
    assert_sound(diagram, targets, evidence, alpha=0.4 if fuzzy else 0.0)


@pytest.mark.parametrize("seed", range(25))
def test_monotone_priors_are_exact(seed):
    diagram = random_diagram(seed, intervals=4, negation=False)
    found = assert_sound(diagram, [(diagram.top, True), (diagram.top, False)], {})
    assert [each.exact for each in found] == [True, True]


@pytest.mark.parametrize("seed", range(15))
def test_point_models_are_exact(seed):
    diagram = random_diagram(seed, tables=True)
    target, evidence = random_question(diagram, seed)
    assert all(each.exact for each in assert_sound(diagram, [target], evidence))


def test_priors_that_rise_in_one_event_and_fall_in_another_are_exact():
    rows = [(["False"], [None, (0.1, 0.2)]), (["True"], [None, (0.7, 0.9)])]
    events = {"A": (0.1, 0.2), "B": (0.3, 0.5), "C": (0.2, 0.6), "S": Table(["A"], rows)}
    events |= {"N": Gate("nor", ["B", "C"]), "T": Gate("and", ["S", "N"])}
    diagram = Diagram(events)
    assert assert_sound(diagram, [("T", True)], {})[0].exact
    assert assert_sound(diagram, [("T", True)], {"C": False})[0].exact


def test_the_prior_of_a_multi_state_event_is_exact_at_its_ends():
    worn = Interval(0.1, 0.3, 0.2)
    diagram = Diagram({"M": MultiState(["ok", "worn", "broken"], [None, worn, (0.0, 0.1)])})
    (found,) = assert_sound(diagram, [("M", "worn")], {})
    assert found[:2] == exactly((0.1, 0.3))


def test_steam_is_enclosed_although_the_two_runs_do_not_enclose_it():
    exact = {
        "X3": (0.651933, 0.963582),
        "B4": (0.529822, 0.898742),
        "B6": (0.362071, 0.879080),
        "B5": (0.357774, 0.755635),
    }
    found = enclosures(bridge.read(STEAM), exact, {"X1": True, "X2": True})
    for each, (least, most) in zip(found, exact.values(), strict=True):
        assert 0.15 < each.lower <= least
        assert most <= each.upper < 1
        assert not each.exact
    assert found[1].attained == pytest.approx((0.726, 0.765), rel=1e-3)


def test_evidence_that_is_possible_only_at_some_corners():
    events = {"A": Interval(0, 1, 0), "B": Interval(0, 1, 0), "X": Gate("xor", ["A", "B"])}
    (found,) = assert_sound(Diagram(events), [("A", True)], {"X": True})
    assert found == (0, 1, False, None)


def test_evidence_that_is_impossible_everywhere():
    events = {"A": (0.1, 0.2), "B": Basic(0.0), "C": (0.1, 0.2), "T": Gate("and", ["A", "B"])}
    for evidence in ({"T": True}, {"B": True}):
        with pytest.raises(ImpossibleEvidenceError):
            enclosures(Diagram(events), ["C"], evidence)


def test_a_difference_of_nearly_equal_runs_excludes_nothing():
    events = {"A": (1e-15, 3e-15), "B": (1e-14, 2e-14), "C": (0.3, 0.3 + 1e-15)}
    events |= {"G": Gate("or", ["A", "C"]), "H": Gate("or", ["B", "C"])}
    assert_sound(Diagram(events), [("G", True), ("A", True), ("B", False)], {"H": False})
    assert_sound(Diagram(events), [("H", False), ("C", False)], {"G": True})
