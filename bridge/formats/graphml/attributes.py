"""The attribute scheme: which attributes there are, and how users may spell and type them."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from bridge.formats.graphml.graph import Attributes
from bridge.model import document_fields as fields
from bridge.model import limits
from bridge.model.document import probability_to_data
from bridge.model.errors import FormatError, LimitError, ModelError, warn
from bridge.model.probability import Fuzzy, Interval, Probability, Rate, Unknown

INTERVAL = ("lower", "upper", "nominal")
RATE_INTERVAL = ("rate_lower", "rate_upper", "rate_nominal")
#: The ways to give a node its own probability or value. It may use only one.
FORMS = (("p", *INTERVAL), ("fuzzy",), ("rate", *RATE_INTERVAL), ("house",), ("distribution",))
OWN_VALUE = frozenset(key for form in FORMS for key in form)
LINKAGE = frozenset({"p", *INTERVAL, "fuzzy", "linkage"})
JSON_TEXT = ("states", "memberships", "rows", "default")

NODE = OWN_VALUE | {"name", "label", "description", "gate", "k", "failed", *JSON_TEXT}
EDGE = LINKAGE | {"name", "label", "position"}
GRAPH = frozenset({"name", "top", "top_down", "mission_time", "common_causes", "escaped"})

_ALIASES = {
    "probability": "p",
    "prob": "p",
    "lambda": "rate",
    "failure_rate": "rate",
    "missiontime": "mission_time",
    "edge_label": "label",
    "gate_type": "gate",
}
#: What editors add for their own use, which is passed over without a word.
_COSMETIC = frozenset(
    {
        *("x", "y", "z", "r", "g", "b", "size", "width", "height", "color", "colour", "shape"),
        *("pos", "shape_type", "id", "key", "edge_id", "url", "description", "suid", "selected"),
        *("shared_name", "interaction", "shared_interaction", "annotations", "networkmetadata"),
    }
)
_UNWEIGHTED = [("weight", one) for one in (1, "1", "1.0")]
_TEXT = ("name", "label", "top", "failed")
_VOTE = re.compile(r"(\d{1,9}) ?(?:/|of|oo|out of) ?(\d{1,9})")
_GATE_WORD = re.compile(r"(and|or|not|xor|nand|nor|atleast|table)(?:[ _-]?gate)?")


@lru_cache(maxsize=256)
def spelling(key: str) -> str:
    folded = re.sub(r"[\s-]+", "_", key.strip().casefold()).strip("_")
    return _ALIASES.get(folded, folded)


def recognised(given: Mapping[str, Any], known: frozenset[str], skipped: set[str]) -> Attributes:
    """The attributes of the scheme that have a value. The others' names go into `skipped`."""
    result: Attributes = {}
    for original, raw in given.items():
        key = original if original in known else spelling(str(original))
        value = raw.tolist() if hasattr(raw, "tolist") else raw
        if _is_blank(key, value):
            continue
        if key in ("type", "kind") and "gate" in known and gate_word(value):
            key = "gate"
        if key in known:
            if result.setdefault(key, value) != value:
                raise ModelError(
                    f"`{key}` is given twice, as {result[key]!r:.40} and as {value!r:.40}",
                    remedy="Keep one.",
                )
        elif key not in _COSMETIC and (key, value) not in _UNWEIGHTED:
            skipped.add(str(original))
    return result


def _is_blank(key: str, value: Any) -> bool:
    if isinstance(value, str):
        return not (value if key in _TEXT else value.strip())
    # pandas fills an empty cell with NaN. As a probability, that is more likely a failed sum.
    return value is None or (
        key not in OWN_VALUE and isinstance(value, float) and math.isnan(value)
    )


def gate_word(text: object) -> tuple[str, int | None, int | None] | None:
    """The gate that words like `AND`, `or gate` or `2/3` name: its kind, and its k and n."""
    folded = text.strip().casefold() if isinstance(text, str) else ""
    if vote := _VOTE.fullmatch(folded):
        return "atleast", int(vote[1]), int(vote[2])
    word = _GATE_WORD.fullmatch(folded)
    return (word[1], None, None) if word else None


def takes_links(node: Attributes) -> bool:
    """Whether the node is the OR of its causes, so that an edge into it may have a probability."""
    gate = str(node.get("gate", "none")).strip().casefold()
    return gate == "none" or gate_word(gate) == ("or", None, None)


def is_linkage(edge: Attributes, into_gate: bool = False) -> bool:
    """Whether the edge has a linkage event. Into a gate, a bare p of 1 only says "certain"."""
    given = LINKAGE & edge.keys()
    if into_gate and given == {"p"} and "name" not in edge and edge["p"] in (1, "1", "1.0"):
        return False
    return bool(given - {"linkage"} or fields.optional(edge, "linkage", fields.boolean))


def to_json(data: Any) -> str:
    return json.dumps(data, ensure_ascii=False)


def from_json(value: Any, key: str) -> Any:
    """The data in an attribute's JSON text. A list or a dict from networkx is that already."""
    if not isinstance(value, str):
        return value
    try:
        return json.loads(value, parse_float=str, parse_int=str, object_pairs_hook=_unique)
    except RecursionError:
        raise LimitError(
            f"`{key}` is nested deeper than the limit of {limits.NESTING}", remedy="Flatten it."
        ) from None
    except ValueError as error:
        raise FormatError(
            f"`{key}` is not valid JSON ({error})",
            remedy='Write it as in a JSON model file, such as ["ok", "failed"].',
        ) from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return dict(pairs)


def of_probability(p: Probability) -> Attributes:
    if isinstance(p, Unknown):
        return {}
    if isinstance(p, Fuzzy):
        return {"fuzzy": to_json(probability_to_data(p))}
    value = p.per_hour if isinstance(p, Rate) else p
    point, *ends = FORMS[2 if isinstance(p, Rate) else 0]
    if not isinstance(value, Interval):
        return {point: value}
    numbers = (value.lower, value.upper, value.nominal)[: 2 + value.has_own_nominal]
    return dict(zip(ends, numbers, strict=False))


def own_value(attributes: Attributes, name: str) -> Attributes:
    """The `p`, `rate` or `house` entry that the attributes stand for in a model file, if any."""
    used = [form for form in FORMS if any(key in attributes for key in form)]
    if len(used) > 1:
        keys = " and ".join(f"`{next(k for k in form if k in attributes)}`" for form in used)
        raise ModelError(f"it has both {keys}", remedy="Keep one, and clear the other.")
    if not used:
        return {}
    key, *ends = used[0]
    if key == "house":
        return {key: attributes[key]}
    if key == "distribution":
        if "states" not in attributes:
            raise ModelError("`distribution` needs `states`", remedy="Name each state.")
        return {"p": fields.each(from_json(attributes[key], key), f"`{key}`", lambda p, _: p)}
    if any(end in attributes for end in ends):
        return {key: _interval(attributes, name, key, *ends)}
    return {"p" if key == "fuzzy" else key: _single(attributes[key], key)}


def _single(value: Any, key: str) -> Any:
    if isinstance(value, Interval | Fuzzy | Rate | Unknown):
        value = probability_to_data(value)
    elif isinstance(value, str) and value.lstrip()[:1] in "[{":
        value = from_json(value, key)
    if key == "fuzzy" and not isinstance(value, dict):
        raise ModelError("`fuzzy` names no shape", remedy='Write {"triangular": [a, b, c]}.')
    return {"interval": value} if isinstance(value, list | tuple) else value


def _interval(given: Attributes, name: str, point: str, *keys: str) -> Attributes:
    lower, upper, nominal = keys
    if lower not in given or upper not in given:
        raise ModelError(f"an interval needs both `{lower}` and `{upper}`", remedy="Give both.")
    ends = [fields.decimal(given[key], f"`{key}`") for key in (lower, upper)]
    middles = {fields.decimal(given[key], f"`{key}`") for key in (point, nominal) if key in given}
    if point in given and (len(middles) > 1 or not ends[0] <= min(middles) <= ends[1]):
        raise ModelError(
            f"`{point}` is {given[point]}, which contradicts its interval or `{nominal}`",
            remedy=f"Clear `{point}`, or clear `{lower}`, `{upper}` and `{nominal}`.",
        )
    if point in given and nominal not in given:
        warn(f"{name!r} has `{point}` and an interval: `{point}` is taken as the nominal value")
    return {"interval": ends, "nominal": min(middles, default=None)}
