"""Rows: the set of distributions that an independent event, or one row of a table, can take."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from bridge.model import limits
from bridge.model.errors import LimitError, ModelError
from bridge.model.probability import Interval, Quantity, Rate, cut

if TYPE_CHECKING:
    from fractions import Fraction

SUM_TOLERANCE = 1e-9
_LAST_BITS = 5e-16

#: A probability for each state, in the order of the event's states.
Distribution: TypeAlias = tuple[float, ...]
#: A quantity for each state; one may be None, which takes what the others leave.
Entries: TypeAlias = tuple[Quantity | None, ...]
#: One point of the model's box: for each event that has rows, a distribution for each row.
Choice: TypeAlias = Mapping[str, Sequence[Distribution]]
End: TypeAlias = Literal["nominal", "low_end", "high_end"]


class Row(NamedTuple):
    #: The least and the most that each state can reach. These need not sum to 1.
    lower: Distribution
    upper: Distribution
    nominal: Distribution
    #: The proper distributions at "all lower ends" and "all upper ends": the mildest and the worst.
    low_end: Distribution
    high_end: Distribution
    #: `lower` and `upper` before rounding, where a rare state's width would vanish beside 1.
    unrounded: tuple[tuple[Fraction, ...], ...] = ()

    @classmethod
    def point(cls, distribution: Distribution) -> Row:
        return cls(distribution, distribution, distribution, distribution, distribution)

    @property
    def is_point(self) -> bool:
        return self.lower == self.upper

    def vertices(self) -> list[Distribution]:
        """The extreme distributions, `low_end` first."""
        if self.is_point:
            return [self.nominal]
        others = _vertices(*self.unrounded) if len(self.lower) > 2 else []
        return list(dict.fromkeys([self.low_end, self.high_end, *others]))


def two_state_row(p: Quantity | Rate, failed: int, alpha: float, hours: float) -> Row:
    """The row of an event whose state number `failed` has probability `p`."""
    if isinstance(p, Rate):
        rate = cut(p.per_hour)
        exposures = [r * hours for r in (rate.nominal, rate.lower, rate.upper)]
        pairs = [(math.exp(-x), -math.expm1(-x)) for x in exposures]
    elif isinstance(p, float):
        return Row.point((1 - p, p) if failed else (p, 1 - p))
    else:
        ends = cut(p, alpha)
        pairs = [(1 - x, x) for x in (ends.nominal, ends.lower, ends.upper)]
    nominal, low, high = pairs if failed else [(b, a) for a, b in pairs]
    return Row(tuple(map(min, low, high)), tuple(map(max, low, high)), nominal, low, high)


def row_of(entries: Entries, failed: int | None, alpha: float = 0.0) -> Row:
    """The row of several entries. The failed state is the worst, then the later states."""
    points = [entry for entry in entries if isinstance(entry, float)]
    if len(points) == len(entries):
        total = math.fsum(points)
        if abs(total - 1) > SUM_TOLERANCE:
            raise ModelError(
                f"the probabilities sum to {total:.12g}",
                remedy="Make them sum to 1, or let one state take the rest.",
            )
        return Row.point(tuple(p / total for p in points))
    worst_last = sorted(range(len(entries)), key=lambda state: state == failed)
    if len(entries) == 2 and None in entries:
        given = 1 - entries.index(None)
        row = two_state_row(entries[given] or 0.0, given, alpha, 0.0)
        flipped = row._replace(low_end=row.high_end, high_end=row.low_end)
        return row if given == worst_last[-1] else flipped
    lower, upper = _reachable(entries, alpha)
    return Row(
        _floats(lower),
        _floats(upper),
        _nominal(entries),
        _fill(lower, upper, worst_last),
        _fill(lower, upper, reversed(worst_last)),
        (tuple(lower), tuple(upper)),
    )


def _decimal(value: float) -> Fraction:
    # In decimal, 0.3 and 0.7 leave exactly nothing for a third state; in binary they leave 6e-17.
    from fractions import Fraction

    return Fraction(repr(value))


def _total(values: Iterable[Fraction]) -> Fraction:
    return sum(values, _decimal(0.0))


def _floats(values: Iterable[Fraction]) -> Distribution:
    return tuple(map(float, values))


def _reachable(entries: Entries, alpha: float) -> tuple[list[Fraction], list[Fraction]]:
    ends = [Interval(0, 1) if entry is None else cut(entry, alpha) for entry in entries]
    lower, upper = [_decimal(e.lower) for e in ends], [_decimal(e.upper) for e in ends]
    # An end near 1 that was written as 1 minus the others is rounded, and must not narrow them.
    big = upper.index(max(upper))
    rests = [1 - _total(other) + other[big] for other in (upper, lower)]
    for own, rest in zip((lower, upper), rests, strict=True):
        if abs(own[big] - rest) < _LAST_BITS * own[big]:
            own[big] = rest
    least, most = _total(lower), _total(upper)
    if least > 1 + SUM_TOLERANCE or most < 1 - SUM_TOLERANCE:
        raise ModelError(
            f"no distribution fits: the lower ends sum to {float(least):.12g} "
            f"and the upper ends to {float(most):.12g}",
            remedy="The lower ends must sum to 1 or less, and the upper ends to 1 or more.",
        )
    if least >= 1 or most <= 1:
        only = [p / least for p in lower] if least >= 1 else [p / most for p in upper]
        return only, only
    return (
        [max(lo, 1 - (most - hi)) for lo, hi in zip(lower, upper, strict=True)],
        [min(hi, 1 - (least - lo)) for lo, hi in zip(lower, upper, strict=True)],
    )


def _fill(lower: list[Fraction], upper: list[Fraction], order: Iterable[int]) -> Distribution:
    values, spare = list(lower), 1 - _total(lower)
    for state in order:
        step = min(spare, upper[state] - lower[state])
        values[state] += step
        spare -= step
    return _floats(values)


def _nominal(entries: Entries) -> Distribution:
    """The entries' own nominal values if they sum to 1, else one share of every state's range."""
    lower, upper = _reachable(entries, 1.0)
    given = [_decimal(0.0 if entry is None else cut(entry).nominal) for entry in entries]
    if None in entries:
        given[entries.index(None)] = max(1 - _total(given), _decimal(0.0))
    total = _total(given)
    if abs(total - 1) <= SUM_TOLERANCE:
        return _floats(
            min(max(p / total, lo), hi) for p, lo, hi in zip(given, lower, upper, strict=True)
        )
    if any(isinstance(entry, Interval) and entry.has_own_nominal for entry in entries):
        raise ModelError(
            f"the nominal values sum to {float(total):.12g}",
            remedy="Make them sum to 1, or let one state take the rest.",
        )
    width = _total(upper) - _total(lower)
    share = (1 - _total(lower)) / width if width else _decimal(0.0)
    return _floats(lo + share * (hi - lo) for lo, hi in zip(lower, upper, strict=True))


def _vertices(low: Sequence[Fraction], high: Sequence[Fraction]) -> list[Distribution]:
    """Every distribution that has all states but at most one at an end."""
    lower, upper = _floats(low), _floats(high)
    widths = [hi - lo for hi, lo in zip(high, low, strict=True)]
    loose = [state for state, width in enumerate(widths) if width]
    found: dict[Distribution, None] = {}
    # Each entry: the states raised to their upper end, and the probability still to be placed.
    stack: list[tuple[tuple[int, ...], Fraction]] = [((), 1 - _total(low))]
    for _ in range(limits.ROW_VERTICES):
        if not stack or len(found) > limits.ROW_VERTICES:
            break
        raised, spare = stack.pop()
        for state in loose:
            if state in raised:
                continue
            if widths[state] >= spare:
                values = [upper[s] if s in raised else p for s, p in enumerate(lower)]
                values[state] = float(low[state] + max(spare, _decimal(0.0)))
                found[tuple(values)] = None
            elif not raised or state > raised[-1]:
                stack.append(((*raised, state), spare - widths[state]))
    if stack or len(found) > limits.ROW_VERTICES:
        raise LimitError(
            f"a row with {len(loose)} interval entries has over {limits.ROW_VERTICES:,} vertices",
            remedy="Give fewer states an interval, or use --engine pgmpy for an enclosure.",
        )
    return list(found)
