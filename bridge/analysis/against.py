"""`check --against`: two models compared on the events that they share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from bridge.analysis.answers import search_budget
from bridge.analysis.comparison import Comparison, Ledger, relative_difference
from bridge.model.budget import Budget
from bridge.model.errors import ImpossibleEvidenceError, LimitError, QueryError, listing
from bridge.model.states import match_state
from bridge.model.view import Evidence, Outcome
from bridge.native.bounds import Bounder
from bridge.native.engine import Engine


@dataclass(frozen=True)
class Against:
    shared: tuple[str, ...]
    only_in_model: tuple[str, ...]
    only_in_other: tuple[str, ...]
    #: The first shared event, causes before effects, at which the models part.
    first_difference: str | None


class TwoModels:
    def __init__(self, model: Engine, other: Engine, budget: Budget, tolerance: float) -> None:
        self.engines, self.budget = (model, other), budget
        self.view, self.other = model.view, other.view
        self.ledger = Ledger(self.view, ("model", "other"), tolerance)
        self.notes: list[str] = []
        position = {name: index for index, name in enumerate(self.view.nodes)}
        ordered = (
            name for c in self.view.components for name in sorted(c, key=position.__getitem__)
        )
        self.shared = [name for name in ordered if name in self.other.nodes]
        if not self.shared:
            raise QueryError(
                "the two models share no event",
                remedy=f"Events are matched by name; the other has {listing(self.other.nodes)}.",
            )
        self._counterparts = {name: self._match_states(name) for name in self.shared}

    def _match_states(self, name: str) -> list[int]:
        ours, theirs = self.view.nodes[name], self.other.nodes[name]
        matches = [match_state(theirs.states, None, state) for state in ours.states]
        if None in matches and ours.is_boolean and theirs.is_boolean:
            matches = [(theirs.failed_index or 0) ^ (state != ours.failed) for state in ours.states]
        states = [state for state in matches if state is not None]
        if sorted(states) != list(range(len(theirs.states))) or len(states) < len(matches):
            raise QueryError(
                f"its states are {listing(ours.states)} in one model "
                f"and {listing(theirs.states)} in the other",
                remedy="Give them the same names, or say which is the failure with --failed.",
                element=name,
            )
        return states

    def run(self, evidence: Evidence) -> tuple[list[Comparison], Against]:
        if missing := [name for name in evidence if name not in self.other.nodes]:
            raise QueryError(
                f"the other model has no event {listing(missing)}",
                remedy="Observe shared events only.",
            )
        roots = [
            n for n in self.shared if self.view.is_independent(n) and self.other.is_independent(n)
        ]
        uncertain = [
            not engine.view.is_point(engine.view.ancestors(self.shared)) for engine in self.engines
        ]
        if uncertain[0] != uncertain[1]:
            self.notes.append(
                "Only one of the models has intervals, so only nominal values are compared."
            )
        search = search_budget(self.budget, 0.5)
        for name in self.shared:
            outcomes = self._outcomes([name])
            self._compare("prior in both models", outcomes, {})
            if all(uncertain):
                self._compare_ranges(outcomes, {}, search)
            # Equal priors can hide swapped inputs. How the event bears on its causes cannot.
            if name not in roots:
                behind = self.view.ancestors([name]) | self.other.ancestors([name])
                causes = self._outcomes([root for root in roots if root in behind])
                for outcome in outcomes:
                    self._compare("causes given the event", causes, {name: outcome.state})
        parted = [c for c in self.ledger.entries if c.status == "disagree"]
        first = next((next(iter(c.evidence), c.event) for c in parted), None)
        if evidence:
            everything = self._outcomes(self.shared)
            self._compare("posterior in both models", everything, evidence)
            if all(uncertain):
                self._compare_ranges(everything, evidence, search)
            first = first or next(
                (c.event for c in self.ledger.entries if c.status == "disagree"), None
            )
        return self.ledger.entries, Against(
            tuple(self.shared),
            tuple(name for name in self.view.nodes if name not in self.other.nodes),
            tuple(name for name in self.other.nodes if name not in self.view.nodes),
            first,
        )

    def _outcomes(self, names: Sequence[str]) -> list[Outcome]:
        """Every state: a difference in one near 1 shows only in the others."""
        return [
            Outcome(name, state) for name in names for state in range(len(self._counterparts[name]))
        ]

    def _sides(
        self, targets: Sequence[Outcome], evidence: Evidence
    ) -> list[tuple[Engine, Sequence[Outcome], Evidence]]:
        theirs = [Outcome(name, self._counterparts[name][state]) for name, state in targets]
        seen = {name: self._counterparts[name][state] for name, state in evidence.items()}
        return [(self.engines[0], targets, evidence), (self.engines[1], theirs, seen)]

    def _posteriors(
        self, engine: Engine, targets: Sequence[Outcome], evidence: Evidence
    ) -> Sequence[float | None]:
        choice = engine.view.choice(
            names=engine.view.ancestors([*(t.event for t in targets), *evidence])
        )
        try:
            return engine.given(evidence, self.budget).posteriors(targets, choice)
        except ImpossibleEvidenceError:
            return [None] * len(targets)

    def _compare(self, check: str, targets: Sequence[Outcome], evidence: Evidence) -> None:
        if not targets:
            return
        try:
            self.budget.step(
                f"comparing {next(iter(evidence), targets[0].event)} in the two models"
            )
            pairs = list(
                zip(
                    targets,
                    *(self._posteriors(*side) for side in self._sides(targets, evidence)),
                    strict=True,
                )
            )
        except LimitError as error:
            self.ledger.skip(check, targets[0], evidence, error.message)
            return
        if check == "causes given the event":
            pairs = [max(pairs, key=lambda pair: relative_difference(*pair[1:]))]
        for target, ours, theirs in pairs:
            self.ledger.equal(check, target, evidence, ours, theirs)

    def _compare_ranges(
        self, targets: Sequence[Outcome], evidence: Evidence, search: Budget
    ) -> None:
        check = "range in both models"
        try:
            found = [
                Bounder(engine.given(seen, self.budget)).of_all(outcomes, search.share(0.4))
                for engine, outcomes, seen in self._sides(targets, evidence)
            ]
        except (LimitError, ImpossibleEvidenceError) as error:
            self.ledger.skip(check, targets[0], evidence, error.message)
            return
        for target, ours, theirs in zip(targets, *found, strict=True):
            if ours.exact and theirs.exact:
                self.ledger.equal(check, target, evidence, ours.lower, theirs.lower)
                self.ledger.equal(check, target, evidence, ours.upper, theirs.upper)
                continue
            ordered = partial(self.ledger.ordered, check, target, evidence)
            ordered(ours.attained[0], theirs.lower, rising=False)
            ordered(ours.attained[1], theirs.upper, rising=True)
            ordered(ours.lower, theirs.attained[0], rising=True)
            ordered(ours.upper, theirs.attained[1], rising=False)
            self.ledger.skip(check, target, evidence, "the bounds are not exact")
