"""The answer to a question whose decision diagram does not fit the time or the memory."""

from __future__ import annotations

import math

from bridge.analysis.answers import Answer, Question, estimate
from bridge.analysis.estimate import Range
from bridge.model.budget import Budget
from bridge.model.errors import LimitError
from bridge.native.engine import Engine
from bridge.native.truncate import enclose
from bridge.native.width import TooWideError

_ENCLOSURE_SECONDS = 30.0
_WIDE_ENCLOSURE_SECONDS = 1.0


def over_budget(engine: Engine, question: Question, budget: Budget, error: LimitError) -> Answer:
    targets, evidence, levels = question
    seconds = _ENCLOSURE_SECONDS if budget.deadline == math.inf else math.inf
    is_wide = isinstance(error, TooWideError)
    allowed = budget.share(0.85, _WIDE_ENCLOSURE_SECONDS if is_wide else seconds)
    rows = []
    for target, found in zip(
        targets, enclose(engine.given(evidence, budget), targets, allowed), strict=True
    ):
        reached = None if found.nominal is None else (found.nominal, found.nominal)
        exact = reached is not None and math.isclose(found.lower, found.upper, rel_tol=1e-9)
        span = Range(lower=found.lower, upper=found.upper, exact=exact, attained=reached)
        rows.append(
            estimate(
                engine.view, target, found.nominal, dict.fromkeys([0.0, *levels], span), levels
            )
        )
    if all(row.nominal is not None for row in rows):
        return Answer(rows, [])
    note = f"No exact answer: {error} The bounds shown are guaranteed, but not exact."
    if is_wide:
        error.partial = Answer(rows, [note], complete=False)
        raise error
    return Answer(rows, [note], complete=False)
