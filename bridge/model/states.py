"""State names: which one stands for failure, and which one a user means."""

from __future__ import annotations

from collections.abc import Sequence

BOOLEAN_STATES = ("False", "True")

_TRUE = frozenset({"true", "yes", "1"})
_FALSE = frozenset({"false", "no", "0"})
_FAILED = _TRUE | {
    *("t", "y", "failed", "fail", "failure", "fault", "faulty", "broken", "down"),
    *("bad", "present", "abnormal", "occurs", "occurred"),
    *("incorrect", "corrupt", "defective", "disabled", "error", "inadequate", "unavailable"),
}
_HEALTHY = _FALSE | {
    *("f", "n", "ok", "working", "works", "normal", "good", "up", "absent"),
    *("success", "operational", "none"),
    *("correct", "intact", "enabled", "adequate", "available", "healthy"),
}


def usual_failed_state(states: Sequence[str]) -> str | None:
    """Of two states, the one whose name, or whose partner's name, shows it to be the failure."""
    if len(states) != 2:
        return None
    first, second = ((s.casefold() in _FAILED) - (s.casefold() in _HEALTHY) for s in states)
    return None if first == second else states[second > first]


def fault_states(states: Sequence[str], failed: str | None) -> list[int]:
    """The failed state, or else every state whose name is not that of a healthy one."""
    if failed is not None:
        return [states.index(failed)]
    faulty = [
        i for i, s in enumerate(states) if s.casefold() not in _HEALTHY and _as_number(s) != 0
    ]
    return faulty or list(range(len(states)))


def match_state(states: Sequence[str], failed: str | None, given: object) -> int | None:
    """The number of the state that `given` names, or None.

    The exact name wins, then any letter case, then the same number. For a two-state event,
    true, yes and 1 are then one word: the state that has such a name, or else the failed state.
    """
    text = str(given)
    if text in states:
        return states.index(text)
    folded = text.strip().casefold()
    value = _as_number(folded)
    same = [i for i, state in enumerate(states) if state.casefold() == folded]
    if not same and value is not None:
        same = [i for i, state in enumerate(states) if _as_number(state) == value]
    if same:
        return same[0] if len(same) == 1 else None
    meant = _truth(folded)
    if meant is None or len(states) != 2:
        return None
    named = [_truth(state.casefold()) for state in states]
    if set(named) == {True, False}:
        return named.index(meant)
    return None if failed is None else states.index(failed) ^ (not meant)


def _truth(word: str) -> bool | None:
    if word in _TRUE or _as_number(word) == 1:
        return True
    return False if word in _FALSE or _as_number(word) == 0 else None


def _as_number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
