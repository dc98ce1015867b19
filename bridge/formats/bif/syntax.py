"""The blocks of a BIF file, as written. What they mean is worked out in `reader`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from bridge.model.errors import FormatError

_QUOTED = r'"[^"\n]*+"'
_TEXT = rf'(?:[^;"{{}}]++|{_QUOTED})*+'
_COMMENT = re.compile(rf"{_QUOTED}|//[^\n]*+|/\*.*?(\*/|\Z)", re.DOTALL)
_GAP = re.compile(r"[\s;]*+")
_HEAD = re.compile(rf"(network|variable|probability)\b({_TEXT})\{{", re.IGNORECASE)
_TYPE = re.compile(rf"type\s++(\w++)\s*+\[\s*+([0-9]++)\s*+\]\s*+\{{({_TEXT})\}}", re.IGNORECASE)
_ENTRY = re.compile(rf"(\(|table\b|default\b)({_TEXT});", re.IGNORECASE)
# Some tools leave out the semicolon, so the next line's statement also ends a property.
_NEXT_STATEMENT = r"[ \t]*+(?:[(}]|(?:property|type|table|default)\b)"
_PROPERTY = re.compile(
    rf'property\b((?:[^;"\n]++|{_QUOTED}|"|\n(?!{_NEXT_STATEMENT}))*+)[;\n]', re.IGNORECASE
)
_KEY_AND_VALUE = re.compile(r"([^\s=]*)\s*=?\s*(.*)", re.DOTALL)
_WORD = re.compile(rf'{_QUOTED}|[^\s,|"]++')
_PHRASE = re.compile(rf'(?:[^,|"]++|{_QUOTED})++')
_BAR_WORD = re.compile(rf'{_QUOTED}|[^\s,"]++')
_BAR_PHRASE = re.compile(rf'(?:[^,"]++|{_QUOTED})++')
_EXPECTED = {
    "network": "`property key = value;`",
    "variable": "`type discrete [ 2 ] { a, b };` or `property key = value;`",
    "probability": "`(a, b) 0.1, 0.9;`, `table 0.1, 0.9;` or `default 0.1, 0.9;`",
}


class Statement(NamedTuple):
    #: `type`, `table`, `default`, or `(` for a labelled row.
    kind: str
    #: Everything after the keyword; for `type`, the states.
    text: str
    line: int
    #: For `type`, the number of states that it declares.
    size: str = ""


@dataclass
class Block:
    kind: str
    head: str
    line: int
    statements: list[Statement] = field(default_factory=list)
    properties: dict[str, str] = field(default_factory=dict)


def unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if text.count('"') == 2 and text[0] == text[-1] == '"' else text


def readings(text: str, bars: bool) -> Iterator[list[str]]:
    """A list of names split at every space, and then at commas alone, for names with spaces.

    With `bars`, | also separates names.
    """
    yield [word.strip('"') for word in (_WORD if bars else _BAR_WORD).findall(text)]
    phrases = (_PHRASE if bars else _BAR_PHRASE).findall(text)
    yield [unquoted(phrase) for phrase in phrases if phrase.strip()]


def blocks(text: str) -> Iterator[Block]:
    scanner = _Scanner(_without_comments(text))
    while scanner.next_letter():
        yield scanner.block()


def _without_comments(text: str) -> str:
    def blanked(found: re.Match[str]) -> str:
        if found[1] == "":
            line = text.count("\n", 0, found.start()) + 1
            raise FormatError("a comment is never closed", remedy="End it with */.", line=line)
        return found[0] if found[0][0] == '"' else " " + "\n" * found[0].count("\n")

    return _COMMENT.sub(blanked, text) if "/" in text else text


class _Scanner:
    def __init__(self, text: str) -> None:
        self._text = text
        self._position = self._counted = 0
        self._line = 1

    def next_letter(self) -> str:
        """Move to the next statement, and give its first letter; nothing at the file's end."""
        self._take(_GAP)
        letter = self._text[self._position : self._position + 1]
        if letter:
            self._line += self._text.count("\n", self._counted, self._position)
            self._counted = self._position
        return letter

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        found = pattern.match(self._text, self._position)
        if found:
            self._position = found.end()
        return found

    def block(self) -> Block:
        head = self._take(_HEAD)
        if not head:
            raise self._unexpected("`variable Name {` or `probability ( Name | Parents ) {`")
        block = Block(head[1].lower(), head[2].strip(), self._line)
        while (letter := self.next_letter()) != "}":
            if not letter:
                raise self._cut_short()
            self._statement(block)
        self._position += 1
        return block

    def _statement(self, block: Block) -> None:
        if block.kind == "probability" and (found := self._take(_ENTRY)):
            block.statements.append(Statement(found[1].lower(), found[2], self._line))
        elif block.kind == "variable" and (found := self._take(_TYPE)):
            if found[1].lower() != "discrete":
                raise FormatError(
                    f"its type is {found[1]}",
                    remedy="Only discrete variables can be read.",
                    element=unquoted(block.head),
                    line=self._line,
                )
            block.statements.append(Statement("type", found[3], self._line, found[2]))
        elif found := self._take(_PROPERTY):
            ((key, value), *_) = _KEY_AND_VALUE.findall(unquoted(found[1]))
            block.properties[key] = unquoted(value)
        else:
            raise self._unexpected(_EXPECTED[block.kind])

    def _unexpected(self, expected: str) -> FormatError:
        if self._position and self._text.find("}", self._position) < 0:
            return self._cut_short()
        found = self._text[self._position : self._position + 60].partition("\n")[0]
        return FormatError(
            f"{found.strip()!r} cannot be read as BIF",
            remedy=f"Expected {expected}; check the semicolons, quotes and braces.",
            line=self._line,
        )

    def _cut_short(self) -> FormatError:
        return FormatError(
            "the file ends in the middle of a block",
            remedy="It may have been cut short: save or copy it again, or close the block.",
            line=self._text.rstrip().count("\n") + 1,
        )
