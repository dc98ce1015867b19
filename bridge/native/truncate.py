"""Guaranteed bounds for questions that are over the budget for an exact answer."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bridge.model.budget import Budget
from bridge.model.errors import LimitError
from bridge.model.view import Outcome
from bridge.native.arithmetic import Array, Lift, without_underflow
from bridge.native.bounds import Bounder
from bridge.native.bracket import bracket
from bridge.native.circuit import MIXED, Module
from bridge.native.decision import HIT
from bridge.native.engine import Given
from bridge.native.modules import Part
from bridge.native.order import candidate_orders
from bridge.native.ranges import Ranges, Span
from bridge.native.worker import in_worker

_FEWEST_KEPT = 100
_MOST_KEPT = 3_000_000
_GROWTH = 3


class Enclosed(NamedTuple):
    nominal: float | None
    lower: float
    upper: float


def enclose(given: Given, targets: Sequence[Outcome], budget: Budget) -> list[Enclosed]:
    return [
        Enclosed(None, *_enclose(given, target, budget.share(1 / (len(targets) - position))))
        for position, target in enumerate(targets)
    ]


def _enclose(given: Given, target: Outcome, budget: Budget) -> tuple[float, float]:
    """Bounds on the target's posterior, as tight as the budget allows: at worst 0 and 1."""
    lower, upper, kept = 0.0, 1.0, _FEWEST_KEPT
    with suppress(LimitError, MemoryError):
        while kept <= _MOST_KEPT and upper > lower * (1 + 1e-9):
            low, high = without_underflow(partial(_posterior, given, target, kept, budget))
            lower, upper, kept = max(lower, low), min(upper, high), kept * _GROWTH
    return min(lower, upper), max(lower, upper)


def _posterior(
    given: Given, target: Outcome, kept: int, budget: Budget, lift: Lift
) -> tuple[float, float]:
    ranges = Bounder(given).ranges(lift)
    if not given.observed:
        low, high = _chance(given, ranges, [target], kept, budget)
        return float(low), float(high)
    others = [s for s in range(len(given.view.nodes[target.event].states)) if s != target.state]
    hit = _chance(given, ranges, [target, *given.observed], kept, budget)
    misses = (
        _chance(given, ranges, [Outcome(target.event, s), *given.observed], kept, budget)
        for s in others
    )
    miss: Any = sum(misses, hit * 0)
    if not hit[1] + miss[1]:
        raise given.impossible()
    lower = hit[0] / (hit[0] + miss[1]) if miss[1] else 1
    upper = hit[1] / (hit[1] + miss[0]) if hit[1] else 0
    return float(lower), float(upper)


def _chance(
    given: Given, ranges: Ranges, outcomes: Sequence[Outcome], kept: int, budget: Budget
) -> Array:
    """The least and the most that the probability of all the outcomes can be."""
    *inner, question = given.compiler.parts(outcomes, (), budget)
    for part in (*inner, question):
        if part is question or len(part.gates) == 1:
            span = ranges.solve(given.compiler.module(part, budget), budget.share(0), 1.0)
            assert span is not None
            outer = span.outer
        else:
            outer = _bracketed(given, ranges, part, kept, budget)
        ranges.spans[part.root] = Span(outer, outer, [], closed=False)
    return outer[[0, -1], HIT]


def _bracketed(given: Given, ranges: Ranges, part: Part, kept: int, budget: Budget) -> Array:
    logic = given.compiler.logic
    weights = {leaf: ranges.span(leaf).outer.astype(float).mean(axis=0) for leaf in part.leaves}
    order = candidate_orders(logic, part)[0].leaves
    work = partial(bracket, logic, part, order, weights, kept)
    diagrams = in_worker(work, sum(map(logic.size, order)), budget, "bounding a module")
    ends = []
    for diagram, end in zip(diagrams, (0, -1), strict=True):
        module = Module(part.root, diagram, [MIXED] * len(diagram.levels))
        span = ranges.solve(module, budget.share(0), 1.0)
        assert span is not None
        ends.append(span.outer[end])
    return np.stack(ends)
