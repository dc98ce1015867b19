"""`check`: answer with both engines, and say whether they agree."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from bridge.analysis.against import Against, TwoModels
from bridge.analysis.answers import Answer, Question, answer
from bridge.analysis.claims import Claim, Statement, claim_blocks, judge, read_statements
from bridge.analysis.comparison import TOLERANCE, Comparison, comparison_blocks
from bridge.analysis.compiled import Model, engine_of
from bridge.analysis.cross_check import CrossCheck
from bridge.analysis.display import Block
from bridge.analysis.estimate import Estimate, Estimates
from bridge.analysis.query import ask
from bridge.analysis.question import Targets, failed_states, state_names
from bridge.analysis.records import Source
from bridge.analysis.result import optional
from bridge.bayes import library
from bridge.model.budget import Budget, Progress
from bridge.model.errors import ImpossibleEvidenceError, LimitError, QueryError, listing
from bridge.model.probability import number
from bridge.native.engine import Engine

Verdict = Literal["agree", "disagree", "partial"]
#: Under a time limit, the share that the native engine's own answer may take.
_NATIVE_SHARE = 0.6


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Check(Estimates[Estimate]):
    #: `agree` only if every comparison was made and held, and no claim is wrong or undecided.
    verdict: Verdict
    checks: tuple[Comparison, ...]
    claims: tuple[Claim, ...] = optional(())
    against: Against | None = optional()

    @property
    def summary(self) -> str:
        """The verdict, and the reason for it."""
        reasons = [*self._of_claims(), *self._of_models(), *self._of_engines()]
        if skipped := [c for c in self.checks if c.status == "skipped"]:
            why = listing(dict.fromkeys(c.reason or "" for c in skipped), 2)
            reasons.append(f"Not compared: {len(skipped):,} ({why}).")
        return f"Verdict: {self.verdict}. {' '.join(reasons)}"

    def _of_engines(self) -> Iterator[str]:
        made = [c for c in self.checks if c.sources[0] == "native" and c.status != "skipped"]
        if wrong := dict.fromkeys(c.event for c in made if c.status == "disagree"):
            yield f"The engines differ on {listing(wrong)}."
        elif made:
            count = f"{len(made):,} comparison{'s' * (len(made) > 1)}"
            yield f"The native engine and pgmpy agree in {count}, to 1e-9 relative."

    def _of_claims(self) -> Iterator[str]:
        for judgement in ("wrong", "undecided"):
            if events := [claim.event for claim in self.claims if claim.judgement == judgement]:
                share = f"{len(events)} of {len(self.claims)}"
                yield f"Claims {judgement}: {share} ({listing(events)})."

    def _of_models(self) -> Iterator[str]:
        if self.against and self.against.first_difference:
            yield f"The models first part at {self.against.first_difference}."
        elif self.against:
            yield f"No difference was found in the {len(self.against.shared):,} shared events."

    def _table(self) -> tuple[Sequence[str], Sequence[Sequence[Any]]]:
        if not self.claims:
            return super()._table()
        columns = [
            "line",
            "event",
            "state",
            "evidence",
            "claimed",
            "judgement",
            "nominal",
            "lower",
            "upper",
            "exact",
        ]
        seen = (
            [f"{name}={state}" for name, state in claim.evidence.items()] for claim in self.claims
        )
        return columns, [
            [
                c.line,
                c.event,
                c.state,
                " & ".join(evidence),
                c._text,
                *(getattr(c, name) for name in columns[5:]),
            ]
            for c, evidence in zip(self.claims, seen, strict=True)
        ]

    def _blocks(self) -> list[Block]:
        blocks = self._probability_blocks() if self.results else []
        blocks += claim_blocks(self.claims) if self.claims else []
        blocks += comparison_blocks(self.checks)
        if self.against:
            for where, names in (
                ("this", self.against.only_in_model),
                ("the other", self.against.only_in_other),
            ):
                blocks += [f"Only in {where} model: {listing(names)}."] * bool(names)
        return [*blocks, self.summary]


def check(
    model: Model,
    targets: Targets = None,
    evidence: Targets = None,
    *,
    alpha: float | Iterable[float] | None = None,
    expect: Source | None = None,
    against: Model | None = None,
    tolerance: float = TOLERANCE,
    encoding: str | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Progress | None = None,
) -> Check:
    """Answer as `query` does, then confirm each number in pgmpy, to 1e-9 relative.

    `expect` is a table of other people's results to judge. `against` is a second model to compare
    with, event by event, to the relative `tolerance`; that never loosens the engines' comparison.
    """
    budget, engine = Budget.of(time_limit, memory_limit, progress), engine_of(model)
    view = engine.view
    question = ask(view, targets, evidence, alpha)
    if not 0 <= number(tolerance, "the tolerance") < 1 or (
        against is None and tolerance != TOLERANCE
    ):
        raise QueryError(
            f"the tolerance is {tolerance}", remedy="It is for --against, from 0 to below 1."
        )
    statements = (
        [] if expect is None else read_statements(view, expect, question.evidence, encoding)
    )
    models = None if against is None else TwoModels(engine, engine_of(against), budget, tolerance)
    groups = _by_evidence(statements)
    if statements and not targets:
        claimed = [s.target for s in statements if s.evidence == question.evidence]
        question = question._replace(targets=list(dict.fromkeys(claimed)))

    cross_check = CrossCheck(engine, budget)
    # Loading takes seconds, so it is done before the time is shared out.
    library.load(budget.share(0.5).seconds_left)
    checks: list[Comparison] = []
    notes: list[str] = []
    answers: dict[Any, Answer] = {}

    def solve(asked: Question) -> Answer:
        key = (*asked.targets, None, *sorted(asked.evidence.items()), None, *asked.levels)
        if key not in answers:
            share = _NATIVE_SHARE / max(1, len(groups) - len(answers))
            answers[key] = found = _native_answer(engine, asked, budget.share(share))
            checks.extend(cross_check.run(asked, found))
            notes.extend(found.notes)
        return answers[key]

    found = solve(question) if question.targets else Answer([], [])
    claims = []
    for group in groups:
        levels = sorted({s.alpha for s in group if s.alpha is not None})
        asked = Question(list(dict.fromkeys(s.target for s in group)), group[0].evidence, levels)
        try:
            rows = dict(zip(asked.targets, solve(asked).rows, strict=True))
        except ImpossibleEvidenceError as error:
            raise error.at(group[0].file, group[0].line) from None
        claims += [judge(s, rows[s.target], state_names(view, s.evidence)) for s in group]
    compared = None
    if models:
        named = [t.event for t in question.targets] if targets else [view.diagram.top]
        between, compared = models.run(question, [name for name in named if name])
        checks += between
        notes += models.notes
    return Check(
        results=tuple(found.rows),
        evidence=state_names(view, question.evidence),
        complete=found.complete,
        verdict=_verdict(checks, claims),
        checks=tuple(checks),
        claims=tuple(sorted(claims, key=lambda claim: claim.line)),
        against=compared,
        notes=tuple(dict.fromkeys(notes)),
        _failed=failed_states(view, question.targets),
    )


def _by_evidence(statements: Sequence[Statement]) -> list[list[Statement]]:
    groups: dict[frozenset[tuple[str, int]], list[Statement]] = {}
    for statement in statements:
        groups.setdefault(frozenset(statement.evidence.items()), []).append(statement)
    return list(groups.values())


def _native_answer(engine: Engine, question: Question, budget: Budget) -> Answer:
    try:
        return answer(engine, question, budget)
    except LimitError as error:
        if isinstance(error.partial, Answer):
            return error.partial
        raise


def _verdict(checks: Sequence[Comparison], claims: Sequence[Claim]) -> Verdict:
    outcomes = {c.status for c in checks} | {claim.judgement for claim in claims}
    if outcomes & {"disagree", "wrong"}:
        return "disagree"
    return "partial" if outcomes & {"skipped", "undecided"} or not checks else "agree"
