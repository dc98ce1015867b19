"""What a report asks of a model: the events, the confidence levels and the event to explain."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from bridge.analysis.answers import Question
from bridge.analysis.question import default_targets, faults, resolve_targets
from bridge.model.budget import Budget
from bridge.model.errors import ImpossibleEvidenceError, LimitError, QueryError, listing
from bridge.model.view import Evidence, Outcome, View
from bridge.native.engine import Engine

#: A model with at most this many events has a result for each.
_SMALL = 30
#: In a larger one: every range is replayed in pgmpy, so these set the time that a report takes.
_FINAL_EVENTS, _CAUSES, _GATES = 12, 12, 6


class Scope(NamedTuple):
    #: What was asked for, or else the top events.
    targets: Sequence[Outcome]
    #: What a report adds when no target is named.
    causes: Sequence[Outcome] = ()
    gates: Sequence[Outcome] = ()
    #: What was left out.
    notes: Sequence[str] = ()

    @property
    def outcomes(self) -> list[Outcome]:
        return [*self.targets, *self.causes, *self.gates]


def default_scope(engine: Engine, evidence: Evidence, budget: Budget) -> Scope:
    view = engine.view
    is_small = len(view.diagram.events) <= _SMALL
    finals = default_targets(view)
    tops = finals if is_small else finals[:_FINAL_EVENTS]
    causes = [n for n in view.basic_events() if n not in tops and n not in evidence]
    candidates = faults(view, causes) if evidence else []
    chosen = candidates if is_small else _likeliest(engine, candidates, evidence, budget)
    gates = [name for name in view.diagram.events if view.causes[name] and name not in tops]
    if not is_small:
        nearest = dict.fromkeys(c for top in tops for c in view.causes[top] if view.causes[c])
        gates = [name for name in nearest if name not in tops][:_GATES]
    notes = []
    if len(tops) < len(finals):
        notes.append(f"These are the first {len(tops)} of the {len(finals):,} final events.")
    if len(chosen) < len(candidates):
        notes.append(
            f"Of {len(candidates):,} root causes, the {len(chosen)} with the highest nominal "
            "posterior in the native engine are shown; the diagnose command ranks them all."
            if chosen
            else f"The {len(candidates):,} root causes could not be ranked, and are left out."
        )
    return Scope(resolve_targets(view, tops, {}), chosen, faults(view, gates), notes)


def _likeliest(
    engine: Engine, causes: list[Outcome], evidence: Evidence, budget: Budget
) -> list[Outcome]:
    if len(causes) <= _CAUSES:
        return causes
    view = engine.view
    needed = Question(causes, evidence).events(view)
    if not view.unknown(needed):
        with suppress(LimitError, ImpossibleEvidenceError):
            budget.step("ranking the causes")
            found = engine.given(evidence, budget).posteriors(causes, view.choice(names=needed))
            order = sorted(range(len(causes)), key=lambda i: -float(f"{found[i]:.12g}"))
            return [causes[i] for i in order[:_CAUSES]]
    return []


def default_levels(view: View, question: Question) -> list[float]:
    """None unless an input is fuzzy; fewer in a large model, as each is checked in full."""
    needed = question.events(view)
    if all(view.rows(name, 0.0) == view.rows(name, 1.0) for name in needed):
        return []
    steps = 10 if len(needed) <= _SMALL else 4 if len(needed) <= 5 * _SMALL else 2
    return [step / steps for step in range(steps + 1)]


def subject_of(view: View, named: Sequence[Outcome], evidence: Evidence) -> Outcome:
    """The one outcome that cut sets and importance are about."""
    if caused := [target for target in named if view.causes[target.event]]:
        states = [target for target in caused if target.event == caused[0].event]
        return states[0] if len(states) == 1 else _worst(view, caused[0].event, evidence)
    names = default_targets(view)
    names = [name for name in names if view.causes[name]] or names
    names = [name for name in names if name not in evidence] or names
    if len(names) > 1:
        raise QueryError(
            f"the model has no single top event ({listing(names)})",
            remedy=f"Name one, as in -t {names[0]}.",
        )
    return _worst(view, names[0], evidence)


def _worst(view: View, name: str, evidence: Evidence) -> Outcome:
    """The fault state that was observed, or else the last."""
    states = faults(view, [name])
    return next((fault for fault in states if fault.state == evidence.get(name)), states[-1])
