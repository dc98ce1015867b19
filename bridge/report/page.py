"""The report: one self-contained HTML page."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from bridge.analysis.check import Check, check
from bridge.analysis.compiled import Model
from bridge.analysis.question import Targets
from bridge.model.budget import Progress


def build_report(
    model: Model,
    targets: Targets = None,
    evidence: Targets = None,
    *,
    alpha: float | Iterable[float] | None = None,
    files: Sequence[Path] = (),
    command: Sequence[str] = (),
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Progress | None = None,
) -> tuple[str, Check]:
    result = check(
        model,
        targets,
        evidence,
        alpha=alpha,
        time_limit=time_limit,
        memory_limit=memory_limit,
        progress=progress,
    )
    return f'<!doctype html><meta charset="utf-8">{result._repr_html_()}', result


def to_html(
    model: Model,
    targets: Targets = None,
    evidence: Targets = None,
    *,
    alpha: float | Iterable[float] | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Progress | None = None,
) -> str:
    return build_report(
        model,
        targets,
        evidence,
        alpha=alpha,
        time_limit=time_limit,
        memory_limit=memory_limit,
        progress=progress,
    )[0]
