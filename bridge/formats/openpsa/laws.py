"""Open-PSA's built-in failure laws, and the means of its random deviates.

Each is arranged so that a small probability is never the difference of two large numbers.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import TypeAlias

from bridge.model.errors import ModelError

#: For a component that is up, failed unnoticed, or under repair: where it is a while later.
Transitions: TypeAlias = list[list[float]]


def _require(condition: bool, need: str) -> None:
    if not condition:
        raise ModelError(f"the law needs {need}", remedy="Check its arguments and their order.")


def exponential(rate: float, time: float) -> float:
    _require(min(rate, time) >= 0, "a rate and a time of 0 or more")
    return -math.expm1(-rate * time)


def glm(on_demand: float, rate: float, repair: float, time: float) -> float:
    _require(min(rate, repair) >= 0 and 0 <= on_demand <= 1, "a probability and two rates")
    total = rate + repair
    settled = exponential(total, time)
    steady = rate / total if total else 0.0
    return min(1.0, steady * settled + on_demand * math.exp(-total * time))


def weibull(scale: float, shape: float, shift: float, time: float) -> float:
    _require(min(scale, shape) > 0, "a positive scale and shape")
    _require(min(shift, time) >= 0, "a shift and a time of 0 or more")
    return exponential(math.pow(max(time - shift, 0.0) / scale, shape), 1.0)


def periodic_test(*arguments: float) -> float:
    """Unavailability under periodic tests, in the forms with 4, 5 and 11 arguments."""
    _require(min(arguments) >= 0, "arguments of 0 or more")
    if len(arguments) == 11:
        return _tested(*arguments)
    if len(arguments) == 5:
        rate, repair, period, first, time = arguments
        return _tested(rate, 0, repair, period, first, 0, 0, 1, 1, 0, time)
    rate, period, first, time = arguments
    _require(period > 0, "a positive time between tests")
    # At the very instant of a test, the value is that from just before it.
    return exponential(rate, time if time <= first else (time - first) % period or period)


def _tested(*arguments: float) -> float:
    rate, test_rate, repair, period, first, start_failure = arguments[:6]
    duration, available, detection, bad_restart, time = arguments[6:]
    _require(0 < period >= duration, "a positive time between tests that is longer than a test")
    _require(max(start_failure, detection, bad_restart) <= 1, "probabilities of at most 1")
    if time <= first:
        return exponential(rate, time)

    def wait(hours: float) -> Transitions:
        return _waiting(rate, repair, bad_restart, hours)

    def test(hours: float) -> Transitions:
        failed = start_failure + (1 - start_failure) * exponential(test_rate, hours)
        survived = (1 - start_failure) * math.exp(-test_rate * hours)
        from_up = [survived, failed * (1 - detection), failed * detection]
        return [from_up, [0.0, 1 - detection, detection], wait(hours)[2]]

    periods, since = divmod(time - first, period)
    cycle = _then(test(duration), wait(period - duration))
    before = _then(wait(first), _repeated(cycle, int(periods)))
    last = test(since) if since <= duration else _then(test(duration), wait(since - duration))
    down = sum(_then(before, last)[0][1:])
    if since <= duration and not available:
        down += before[0][0] * last[0][0]
    return min(down, 1.0)


def _waiting(rate: float, repair: float, bad_restart: float, hours: float) -> Transitions:
    slow, gap = min(rate, repair), abs(rate - repair)
    between = math.exp(-slow * hours) * (exponential(gap, hours) / gap if gap else hours)
    failed_again = max(0.0, exponential(slow, hours) - slow * between)
    unnoticed = bad_restart * exponential(repair, hours) + (1 - bad_restart) * failed_again
    return [
        [math.exp(-rate * hours), exponential(rate, hours), 0.0],
        [0.0, 1.0, 0.0],
        [(1 - bad_restart) * repair * between, unnoticed, math.exp(-repair * hours)],
    ]


def _then(first: Transitions, second: Transitions) -> Transitions:
    rows = [[sum(row[k] * second[k][j] for k in range(3)) for j in range(3)] for row in first]
    return [[p / sum(row) for p in row] for row in rows]


def _repeated(step: Transitions, times: int) -> Transitions:
    result = [[float(i == j) for j in range(3)] for i in range(3)]
    for bit in f"{times:b}":
        result = _then(result, result)
        if bit == "1":
            result = _then(result, step)
    return result


def uniform_mean(lower: float, upper: float) -> float:
    _require(lower <= upper, "its lower end first")
    return (lower + upper) / 2


def normal_mean(mean: float, deviation: float) -> float:
    _require(deviation >= 0, "a standard deviation of 0 or more")
    return mean


def lognormal_mean(*arguments: float) -> float:
    """Of (mean, error factor, confidence level), or of the logarithm's (mean, deviation)."""
    if len(arguments) == 2:
        return math.exp(normal_mean(*arguments) + arguments[1] ** 2 / 2)
    return arguments[0]


def gamma_mean(shape: float, scale: float) -> float:
    _require(min(shape, scale) > 0, "a positive shape and scale")
    return shape * scale


def beta_mean(alpha: float, beta: float) -> float:
    _require(min(alpha, beta) > 0, "two positive shapes")
    return alpha / (alpha + beta)


def histogram_mean(start: float, *ends_and_weights: float) -> float:
    bins, weights = list(pairwise((start, *ends_and_weights[::2]))), ends_and_weights[1::2]
    _require(all(low < high for low, high in bins), "bins in rising order")
    _require(sum(weights) > 0 and min(weights) >= 0, "weights of 0 or more, and not all 0")
    moments = (weight * sum(ends) / 2 for ends, weight in zip(bins, weights, strict=True))
    return math.fsum(moments) / math.fsum(weights)
