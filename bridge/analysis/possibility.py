"""Possibility fault trees (Kim and Cho): minimum at AND and maximum at OR, level by level."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from bridge.analysis.answers import estimate
from bridge.analysis.compiled import Model, engine_of
from bridge.analysis.digits import show, show_range
from bridge.analysis.display import Block, Grid
from bridge.analysis.estimate import Estimate, Estimates, Range
from bridge.analysis.question import Targets, default_targets, resolve_evidence, resolve_levels
from bridge.analysis.result import title
from bridge.model.errors import ModelError, QueryError
from bridge.model.events import MONOTONE_KINDS, Basic, Gate, House, Table
from bridge.model.probability import Fuzzy, as_quantity
from bridge.model.rows import End
from bridge.model.view import Outcome, View

_DECADES = 10
#: The paper's table gives each possibility this much on either side.
_BAND = 0.05


def to_possibility(probability: float) -> float:
    """1 + log10(P) / 10, and 0 from 1e-10 down.

    >>> to_possibility(1e-5)
    0.5
    """
    p = _fraction(probability)
    return max(0.0, (_DECADES + math.log10(p)) / _DECADES) if p else 0.0


def from_possibility(possibility: float) -> float:
    """The probability 10^(10 (possibility - 1)). Possibility 0 stands for 1e-10 or less."""
    return float(10 ** (_DECADES * _fraction(possibility) - _DECADES))


def _fraction(value: float) -> float:
    checked = as_quantity(value)
    if not isinstance(checked, float):
        raise QueryError(f"{value!r} is not one number", remedy="Convert each end on its own.")
    return checked


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PossibilityResult(Estimates[Estimate]):
    #: Whether the model's numbers were probabilities, converted to possibilities.
    converted: bool

    def _blocks(self) -> list[Block]:
        blocks = self._probability_blocks("Possibilities")
        if self.converted:
            bands = [
                (r, max(r.lower - _BAND, 0.0), min(r.upper + _BAND, 1.0)) for r in self.results
            ]
            rows = [
                [
                    title(row.event, row.state),
                    show_range(low, high, 3),
                    show(from_possibility(row.nominal or 0.0), 3),
                    show_range(from_possibility(low) if low else 0.0, from_possibility(high), 3),
                ]
                for row, low, high in bands
            ]
            heading = f"With a band of {_BAND} on either side, and back on the probability scale"
            blocks.append(Grid(["event", "band", "nominal", "band"], rows, title=heading))
        return blocks


def possibility(
    model: Model,
    targets: Targets = None,
    *,
    alpha: float | Iterable[float] | None = None,
    convert: bool = False,
) -> PossibilityResult:
    """The possibility of each target's failure, taking the model's numbers as possibilities.

    With `convert`, they are probabilities, and are converted first. The levels default to 0, 1
    and every level that the model tabulates.
    """
    view = engine_of(model).view
    outcomes = [
        Outcome(*i) for i in resolve_evidence(view, targets or default_targets(view)).items()
    ]
    needed = view.ancestors(outcome.event for outcome in outcomes)
    _require_coherent(view, needed, outcomes)
    levels = resolve_levels(alpha) or _tabulated_levels(view, needed)

    def solve(end: End, level: float) -> dict[str, float]:
        choice = view.choice(end, level, needed)
        given = {name: rows[0][view.nodes[name].failed_index or 0] for name, rows in choice.items()}
        return _propagate(
            view, needed, {n: to_possibility(p) for n, p in given.items()} if convert else given
        )

    nominal = solve("nominal", 0.0)
    solved = {a: (solve("low_end", a), solve("high_end", a)) for a in {0.0, *levels}}
    rows = []
    for outcome in outcomes:
        ends = {a: (low[outcome.event], high[outcome.event]) for a, (low, high) in solved.items()}
        ranges = {a: Range(lower=e[0], upper=e[1], exact=True, attained=e) for a, e in ends.items()}
        rows.append(estimate(view, outcome, nominal[outcome.event], ranges, levels))
    return PossibilityResult(results=tuple(rows), evidence={}, converted=convert)


def _require_coherent(view: View, needed: set[str], outcomes: Sequence[Outcome]) -> None:
    reason = (
        "Minimum and maximum are defined only where more failures never help (a coherent model)."
    )
    for name, event in view.nodes.items():
        if name not in needed:
            continue
        if isinstance(event, Gate) and event.kind not in MONOTONE_KINDS:
            raise ModelError(
                f"this {event.kind} gate makes the model non-coherent", remedy=reason, element=name
            )
        if isinstance(event, Table) or not event.is_boolean:
            raise ModelError(
                "possibility analysis takes no table gate or multi-state event",
                remedy=reason,
                element=name,
            )
    for name, state in outcomes:
        if state != view.nodes[name].failed_index:
            raise QueryError("possibility is that of failure", remedy=f"Ask for {name} alone.")


def _tabulated_levels(view: View, needed: set[str]) -> list[float]:
    events = (view.nodes[name] for name in needed)
    fuzzy = [e.p for e in events if isinstance(e, Basic) and isinstance(e.p, Fuzzy)]
    return sorted({0.0, 1.0, *(row[0] for p in fuzzy if p.shape == "cuts" for row in p.table)})


def _propagate(view: View, needed: set[str], given: Mapping[str, float]) -> dict[str, float]:
    """The least fixed point: every event starts at 0, and rises only when a cause does."""
    values = dict.fromkeys(needed, 0.0) | dict(given)
    for component in view.components:
        if component[0] not in needed or component[0] in given:
            continue
        effects: dict[str, list[str]] = {}
        for name in component:
            for cause in view.causes[name]:
                effects.setdefault(cause, []).append(name)
        waiting = deque(component)
        while waiting:
            name = waiting.popleft()
            if (value := _combine(view, name, values)) > values[name]:
                values[name] = value
                waiting += effects.get(name, ())
    return values


def _combine(view: View, name: str, values: Mapping[str, float]) -> float:
    event = view.nodes[name]
    if isinstance(event, House):
        return float(event.value)
    if isinstance(event, Gate):
        k = len(event.inputs) if event.kind == "and" else event.k or 1
        return sorted(values[source] for source in event.inputs)[-k]
    links = view.links_into[name]
    return max(min(values[x.cause], 1.0 if x.p is None else values[x.title]) for x in links)
