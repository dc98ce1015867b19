"""What Open-PSA cannot say, carried as JSON in `<attribute name="bridge-…">`."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any

from bridge.formats import xml

PREFIX = "bridge-"

# Letters that every edition of XML allows in a name: Latin, Cyrillic, kana, Hanzi and Hangul.
_UNSAFE = "[^A-Za-z0-9_À-ÖØ-öø-ÿА-яぁ-んァ-ン一-龥가-힣-]"


def identifier(name: str) -> str:
    """The nearest name that Open-PSA allows."""
    safe = re.sub(_UNSAFE, "_", name)
    safe = re.sub(r"-(?=-|$)", "_", safe)
    return safe if safe[:1].isalpha() or safe[:1] == "_" else f"_{safe}"


def plain_label(label: str) -> str:
    return xml.printable(" ".join(label.split()))


def to_lines(values: Mapping[str, Any]) -> list[str]:
    lines = []
    for key, value in values.items():
        text = json.dumps(value, ensure_ascii=False)
        text = text if text.isprintable() else json.dumps(value)
        # Other tools may run spaces together.
        text = xml.escape(text.replace("  ", " \\u0020"))
        text = text.replace("'", "&apos;").replace("&quot;", '"')
        lines.append(f"  <attribute name=\"{PREFIX}{key}\" value='{text}'/>")
    return ["<attributes>", *lines, "</attributes>"] if lines else []


def from_element(element: xml.Element) -> dict[str, Any]:
    values = {}
    for group in element.iterchildren("attributes"):
        for attribute in group:
            if (name := attribute.get("name", "")).startswith(PREFIX):
                try:
                    values[name.removeprefix(PREFIX)] = json.loads(attribute.get("value", ""))
                except (ValueError, RecursionError):
                    raise xml.fault(
                        attribute, f"the attribute {name} is not valid JSON", "Remove it."
                    ) from None
    return values
