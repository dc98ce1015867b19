"""Open-PSA's numerical operators, on numbers and on intervals."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import product

from bridge.formats.openpsa import laws
from bridge.model.errors import ModelError
from bridge.model.probability import Interval, cut

_UNARY = ("acos", "asin", "atan", "cos", "cosh", "exp", "log", "log10", "sin", "sinh", "tan")
_COMPARISONS = {"eq": "eq", "df": "ne", "lt": "lt", "gt": "gt", "leq": "le", "geq": "ge"}

#: Each operator's function, and how many arguments it takes; none listed means one or more.
OPERATORS: dict[str, tuple[Callable[..., float], tuple[int, ...]]] = {
    **{tag: (getattr(math, tag), (1,)) for tag in (*_UNARY, "tanh", "sqrt", "ceil", "floor")},
    **{tag: (getattr(operator, name), (2,)) for tag, name in _COMPARISONS.items()},
    "pi": (lambda: math.pi, (0,)),
    "neg": (operator.neg, (1,)),
    "abs": (abs, (1,)),
    "not": (operator.not_, (1,)),
    "mod": (math.fmod, (2,)),
    "pow": (math.pow, (2,)),
    "add": (operator.add, ()),
    "sub": (operator.sub, ()),
    "mul": (operator.mul, ()),
    "div": (operator.truediv, ()),
    "min": (min, ()),
    "max": (max, ()),
    "mean": (operator.add, ()),
    "and": (lambda *values: all(values), ()),
    "or": (lambda *values: any(values), ()),
    "exponential": (laws.exponential, (2,)),
    "GLM": (laws.glm, (4,)),
    "Weibull": (laws.weibull, (4,)),
    "periodic-test": (laws.periodic_test, (4, 5, 11)),
    "uniform-deviate": (laws.uniform_mean, (2,)),
    "normal-deviate": (laws.normal_mean, (2,)),
    "lognormal-deviate": (laws.lognormal_mean, (2, 3)),
    "gamma-deviate": (laws.gamma_mean, (2,)),
    "beta-deviate": (laws.beta_mean, (2,)),
    "histogram": (laws.histogram_mean, ()),
}
_PAIRWISE = ("add", "sub", "mul", "div", "min", "max", "mean")
_MONOTONE = (*_PAIRWISE, "neg", "exp", "log", "log10", "sqrt", "exponential", "GLM", "Weibull")


def apply(tag: str, arguments: Sequence[float | Interval]) -> float | Interval:
    if tag not in _PAIRWISE:
        return _over_corners(tag, *arguments)
    result = reduce(partial(_over_corners, tag), arguments)
    return _over_corners("div", result, float(len(arguments))) if tag == "mean" else result


def _over_corners(tag: str, *arguments: float | Interval) -> float | Interval:
    spans = [cut(argument) for argument in arguments]
    nominal = _value(tag, [span.nominal for span in spans])
    if not any(isinstance(argument, Interval) for argument in arguments):
        return nominal
    if not _has_extremes_at_corners(tag, spans):
        raise ModelError(
            f"the range of <{tag}> over an interval is not known",
            remedy="Give it numbers, or read uniform deviates as their means.",
        )
    values = [_value(tag, corner) for corner in product(*({s.lower, s.upper} for s in spans))]
    return Interval(min(nominal, *values), max(nominal, *values), nominal)


def _has_extremes_at_corners(tag: str, spans: Sequence[Interval]) -> bool:
    if tag == "div":
        return not spans[1].lower <= 0 <= spans[1].upper
    if tag == "pow":
        return spans[0].lower > 0
    if tag == "periodic-test":
        return len(spans) == 4 and all(span.lower == span.upper for span in spans[1:])
    return tag in _MONOTONE


def _value(tag: str, numbers: Sequence[float]) -> float:
    try:
        result = float(OPERATORS[tag][0](*numbers))
    except (ArithmeticError, ValueError):
        result = math.nan
    if not math.isfinite(result):
        raise ModelError(
            f"<{tag}> of {', '.join(map(str, numbers[:11]))} has no finite value",
            remedy="Check its arguments.",
        )
    return result
