"""Every error and warning that a user can cause."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any, Self


class BridgeError(Exception):
    """The root error. It says what is wrong, where, and what to do about it."""

    def __init__(
        self,
        message: str,
        *,
        remedy: str = "",
        element: str | None = None,
        file: str | None = None,
        line: int | None = None,
    ) -> None:
        super().__init__(message)
        self.message = message
        self.remedy = remedy
        self.element = element
        self.file = file
        self.line = line

    def at(
        self, file: str | None = None, line: int | None = None, element: str | None = None
    ) -> Self:
        """Fill in what is not yet known of the place, and return the error."""
        self.file = self.file or file
        self.line = self.line or line
        self.element = self.element or element
        return self

    def __str__(self) -> str:
        parts = []
        if self.file:
            parts.append(f"{self.file}:{self.line}" if self.line else self.file)
        elif self.line:
            parts.append(f"line {self.line}")
        if self.element:
            parts.append(repr(self.element))
        text = ": ".join([*parts, self.message])
        return f"{text}. {self.remedy}" if self.remedy else text


class ModelError(BridgeError):
    """A model that has no meaning, or lacks what the analysis needs."""


class FormatError(BridgeError):
    """A file that cannot be read or written."""


class QueryError(BridgeError):
    """A target, an observation or an option that does not fit the model."""


class ImpossibleEvidenceError(QueryError):
    """Evidence whose probability is zero."""


class LimitError(BridgeError):
    """Work past a time, memory or size limit. `partial` holds any guaranteed bounds found."""

    partial: Any = None


class BridgeWarning(UserWarning):
    """Something was skipped, assumed or could not be written."""


def warn(message: str) -> None:
    warnings.warn(message, BridgeWarning, stacklevel=3)


def suggestion(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """A remedy that names the known word closest to a misspelt one."""
    import difflib
    from unicodedata import normalize

    by_folded = {normalize("NFKC", word).casefold(): word for word in known}
    close = difflib.get_close_matches(
        normalize("NFKC", name[:200]).casefold(), by_folded, n=1, cutoff=0.5
    )
    if (
        close
        and name != (word := by_folded[close[0]])
        and normalize("NFKC", name) == normalize("NFKC", word)
    ):
        return f"It looks like {word!r}, but is encoded as {name!a}, not {word!a}: copy the name."
    return f"Did you mean {by_folded[close[0]]!r}?" if close else otherwise


def listing(names: Iterable[str], most: int = 8) -> str:
    """Names for a message: the first few, and how many more there are."""
    items = list(names)
    shown = ", ".join(items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"
