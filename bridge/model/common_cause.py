"""Common-cause groups, and the independent events that they stand for."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import combinations

from bridge.model import limits
from bridge.model.errors import LimitError, ModelError, listing, suggestion
from bridge.model.events import Pair, check_label, check_name, check_names
from bridge.model.probability import Interval, Rate, as_probability, number
from bridge.model.rows import two_state_row

MODELS = ("beta", "mgl", "alpha", "phi")
_PHI_TOLERANCE = 1e-4


@dataclass(frozen=True)
class CommonCause:
    """Basic events that can fail together. `p` is each member's total failure probability.

    `factors` are [beta] for `beta`; those of levels 2, 3, … for `mgl`; and those of levels
    1, 2, … for `alpha` (non-staggered testing) and `phi`.
    """

    name: str
    model: str
    members: Sequence[str]
    p: float | Interval | Rate | Pair
    factors: Sequence[float]
    _: KW_ONLY
    label: str = ""

    def __post_init__(self) -> None:
        check_name(self.name, "a common-cause group's name")
        try:
            self._check()
        except (ModelError, LimitError) as error:
            raise error.at(element=self.name) from None

    def _check(self) -> None:
        check_label(self.label)
        if self.model not in MODELS:
            raise ModelError(
                f"{self.model!r} is not a common-cause model",
                remedy=suggestion(str(self.model), MODELS, f"Use {', '.join(MODELS)}."),
            )
        members, p = check_names(self.members, "member"), as_probability(self.p)
        if not isinstance(self.factors, list | tuple):
            raise ModelError(f"the factors are {self.factors!r}", remedy="Give a list of numbers.")
        factors = tuple(number(factor, "a factor") for factor in self.factors)
        vars(self).update(members=members, p=p, factors=factors)
        size = len(members)
        if size < 2 or len(set(members)) < size:
            raise ModelError(
                f"the members are [{listing(members)}]", remedy="Give two or more, each once."
            )
        if not isinstance(p, float | Interval | Rate):
            raise ModelError(
                "the group's probability is fuzzy or missing",
                remedy="Give a number, an interval or a failure rate.",
            )
        if self.model != "beta" and size > limits.COMMON_CAUSE_MEMBERS:
            raise LimitError(
                f"the group has {size} members; the limit is {limits.COMMON_CAUSE_MEMBERS}",
                remedy="Split it, or use the beta model.",
            )
        most = {"beta": 1, "mgl": size - 1}.get(self.model, size)
        if not 1 <= len(factors) <= most or not all(0 <= factor <= 1 for factor in factors):
            raise ModelError(
                f"the factors are {list(factors)}",
                remedy=f"Give at most {most} (and at least one), each from 0 to 1.",
            )
        total = math.fsum(factors)
        if (self.model == "phi" and abs(total - 1) > _PHI_TOLERANCE) or (
            self.model == "alpha" and not total
        ):
            raise ModelError(f"the factors sum to {total:.12g}", remedy="Make them sum to 1.")

    def _shares(self) -> dict[int, float]:
        """For each k, the share of `p` that one particular set of k members has."""
        size, factors = len(self.members), self.factors
        if self.model == "beta":
            return {1: 1 - factors[0], size: factors[0]}
        if self.model == "phi":
            return dict(enumerate(factors, 1))
        if self.model == "alpha":
            total = math.fsum(k * factor for k, factor in enumerate(factors, 1))
            weights = [k * factor / total for k, factor in enumerate(factors, 1)]
        else:
            weights = [math.prod(factors[:i]) * (1 - f) for i, f in enumerate([*factors, 0.0])]
        return {k: w / math.comb(size - 1, k - 1) for k, w in enumerate(weights, 1)}

    def failures(self, hours: float) -> Iterator[tuple[tuple[str, ...], float | Interval]]:
        """Each set of members that fails as one event, and that event's probability."""
        assert isinstance(self.p, float | Interval | Rate)
        row = two_state_row(self.p, 1, 0.0, hours)
        for size, share in self._shares().items():
            ends = [share * end[1] for end in (row.low_end, row.high_end, row.nominal)]
            for members in combinations(self.members, size):
                yield members, ends[0] if row.is_point else Interval(*ends)
