"""Ways to compare intervals."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

Span = tuple[float, float]
_SAME = 1e-9


def possible_ranks(spans: Sequence[Span]) -> list[tuple[int, int]]:
    """The best and the worst rank that each interval leaves open. Touching counts as overlapping."""
    lowers, uppers = sorted(s[0] for s in spans), sorted(s[1] for s in spans)
    return [
        (
            1 + len(spans) - bisect_right(lowers, upper * (1 + _SAME)),
            len(spans) - bisect_left(uppers, lower * (1 - _SAME)),
        )
        for lower, upper in spans
    ]


def superiority(spans: Sequence[Span]) -> list[list[float]]:
    """Jiang and Wang's degree to which each interval beats each other one; above 0.5 it wins."""
    ideal = sorted(end for span in spans for end in span)[-2:]
    distances = [math.dist(span, ideal) for span in spans]
    return [[b / (a + b) if a + b else 0.5 for b in distances] for a in distances]


def normalised(spans: Sequence[Span], nominals: Sequence[float]) -> list[Span]:
    """Liang and Shi's Algorithm 1: shrink all toward their nominal values until none exceeds 1."""
    top, middle = max(zip((upper for _, upper in spans), nominals, strict=True))
    if top <= 1:
        return list(spans)
    w = (1 - middle) / (top - middle)
    return [
        (m - (m - lower) * w, m + (upper - m) * w)
        for (lower, upper), m in zip(spans, nominals, strict=True)
    ]
