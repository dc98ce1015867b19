"""Plain data as variables' properties, in a form that every BIF reader passes on unharmed."""

from __future__ import annotations

import json
from collections.abc import Mapping
from itertools import count
from typing import Any
from urllib.parse import quote, unquote

#: pyAgrum ends the whole process on meeting a very long token.
_LONGEST_VALUE = 4000


def encoded(key: str, data: Any) -> dict[str, str]:
    """JSON with ' for ", percent-encoded, and continued under `key_2`, `key_3`, … if long."""
    text = json.dumps(data, ensure_ascii=False, separators=(",", ":"))
    text = quote(text, safe='{}[]:,+"').replace('"', "'")
    starts = range(0, len(text), _LONGEST_VALUE)
    return {_key(key, n): text[at : at + _LONGEST_VALUE] for n, at in enumerate(starts, 1)}


def _key(key: str, part: int) -> str:
    return key if part == 1 else f"{key}_{part}"


def joined(properties: Mapping[str, str], key: str) -> str:
    """The whole encoded text under a key; empty if there is none."""
    parts = []
    for part in count(1):
        if _key(key, part) not in properties:
            break
        parts.append(properties[_key(key, part)])
    return "".join(parts)


def decoded(properties: Mapping[str, str], key: str) -> dict[str, Any]:
    """The mapping under a key; empty if there is none, or if it is damaged."""
    if key not in properties:
        return {}
    try:
        data = json.loads(unquote(joined(properties, key).replace("'", '"')))
    except (ValueError, RecursionError):
        return {}
    return data if isinstance(data, dict) else {}
