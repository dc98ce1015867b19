"""Probability axes. Positions run from 0 to 100."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from bridge.analysis.digits import show

_RARE = 0.01
_WIDEST_LINEAR_RATIO = 100
_MOST_STEPS = 5
#: A logarithmic axis has no place for 0, so it is set apart on the left, by this much.
_ZERO_GAP = 14.0


@dataclass(frozen=True)
class Linear:
    top: float
    steps: int
    is_log = False

    def at(self, value: float) -> float:
        return round(100 * value / self.top, 2)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        values = (self.top * step / self.steps for step in range(self.steps + 1))
        return [(self.at(value), show(value, 3)) for value in values]


@dataclass(frozen=True)
class Logarithmic:
    #: The exponents of ten that have a tick.
    decades: range
    gap: float
    is_log = True

    def at(self, value: float) -> float:
        return self._at_exponent(math.log10(value)) if value > 0 else 0.0

    def _at_exponent(self, exponent: float) -> float:
        first, last = self.decades[0], self.decades[-1]
        return round(self.gap + (100 - self.gap) * (exponent - first) / (last - first), 2)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        marks = [
            (self._at_exponent(e), f"1e{e}" if e < -2 else show(10.0**e)) for e in self.decades
        ]
        return [(0.0, "0")] * bool(self.gap) + marks


Scale = Linear | Logarithmic


def shared_scale(spans: Iterable[tuple[float, float]]) -> Scale:
    """One axis for many ranges: logarithmic if any of them is rare."""
    spans = list(spans)
    ends = [end for span in spans for end in span]
    return _logarithmic(ends) if any(0 < upper < _RARE for _, upper in spans) else _linear(ends)


def own_scale(lower: float, upper: float) -> Scale:
    """An axis for one range: logarithmic if it covers several powers of ten."""
    is_wide = lower > 0 and (upper > lower * _WIDEST_LINEAR_RATIO or upper < 1e-300)
    return _logarithmic([lower, upper]) if is_wide else _linear([upper])


def _linear(values: list[float]) -> Linear:
    most = max(values, default=0.0)
    if not 1e-300 < most <= 0.5:
        return Linear(1.0, 4)
    unit = 10.0 ** math.floor(math.log10(most))
    top = next(n for n in (1, 2, 3, 4, 6, 8, 10) if n * unit * (1 + 1e-12) >= most)
    return Linear(top * unit, 3 if top in (3, 6) else 2 if top in (1, 10) else 4)


def _logarithmic(values: list[float]) -> Logarithmic:
    exponents = [math.log10(value) for value in values if value > 0]
    last = math.ceil(max(exponents))
    count = max(1, last - math.floor(min(exponents)))
    step = math.ceil(count / _MOST_STEPS)
    first = last - step * math.ceil(count / step)
    return Logarithmic(range(first, last + 1, step), _ZERO_GAP if 0 in values else 0.0)
