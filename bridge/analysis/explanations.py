"""What most probably happened: the likeliest cut sets and the likeliest whole state."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from bridge.analysis.digits import rounded
from bridge.analysis.question import state_names
from bridge.analysis.terms import Terms, obstacle
from bridge.model.budget import Budget
from bridge.model.rows import Choice
from bridge.model.view import Outcome
from bridge.native.arithmetic import Lift, without_underflow
from bridge.native.engine import Given
from bridge.native.explanation import most_probable


@dataclass(frozen=True)
class LikelyCutSet:
    events: tuple[str, ...]
    #: The nominal probability, given the evidence, that all of its events have occurred.
    posterior: float


@dataclass(frozen=True)
class Explanation:
    #: The state of each unobserved basic and linkage event that bears on the evidence.
    states: Mapping[str, str]
    posterior: float


def explanation(given: Given, choice: Choice, budget: Budget) -> Explanation:
    states, posterior = most_probable(given, choice, budget)
    return Explanation(state_names(given.view, states), posterior)


def likely_cut_sets(
    given: Given, choice: Choice, count: int, budget: Budget, notes: list[str]
) -> list[LikelyCutSet]:
    """The minimal sets of failures that account for the evidence, by posterior."""
    outcomes = [Outcome(*seen) for seen in given.evidence.items()]
    if name := obstacle(given.view, outcomes):
        notes.append(
            f"There are no cut sets, as {name} is a table gate or has no one failed state."
        )
        return []
    terms = Terms(given.engine, outcomes, budget, disjoint=False)
    found: list[LikelyCutSet] = []
    for term in terms:
        failures = terms.outcomes(term)
        posterior, ceiling = without_underflow(partial(_posterior, given, failures, choice))
        if len(found) >= count and ceiling <= found[-1].posterior * (1 + 1e-12):
            break
        if posterior and failures:
            found.append(LikelyCutSet(term.failed, posterior))
            found = sorted(found, key=lambda s: -rounded(s.posterior))[:count]
    return found


def _posterior(
    given: Given, failures: list[Outcome], choice: Choice, lift: Lift
) -> tuple[float, float]:
    """P(failures | evidence), and a ceiling on it that falls with the failures' prior."""
    prior = lift(
        [choice[name][0][state] for name, state in failures if name not in given.pins]
    ).prod()
    ceiling = prior / given.probability(choice, lift)
    narrowed = Given(given.engine, {**given.evidence, **dict(failures)}, given.budget)
    return min(float(ceiling * narrowed.probability(choice, lift)), 1.0), float(ceiling)
