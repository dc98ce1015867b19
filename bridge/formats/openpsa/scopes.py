"""What a model's files define, and which definition a name refers to."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from bridge.formats.openpsa import elements
from bridge.formats.openpsa.elements import required
from bridge.formats.xml import Element, fault, line, local_name
from bridge.model import limits
from bridge.model.errors import BridgeError, FormatError, LimitError, suggestion

EVENT_KINDS = ("gate", "basic-event", "house-event")

_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_EVENT_TREES = (
    *("define-event-tree", "define-initiating-event", "define-initiating-event-group"),
    *("define-rule", "define-consequence", "define-consequence-group"),
)
_REFUSED = {
    "define-substitution": "substitutions",
    "define-alignment": "alignments",
    "define-extern-library": "external functions",
    "define-extern-function": "external functions",
}
_DEFINED = {f"define-{kind}": kind for kind in (*EVENT_KINDS, "parameter", "CCF-group")}


class Definition(NamedTuple):
    #: Its name in the diagram: the full path if it is private.
    name: str
    kind: str
    element: Element
    file: str
    #: The path of the fault tree or component that holds it, with a final dot.
    scope: str
    private: bool

    def blame(self, error: BridgeError) -> BridgeError:
        return error.at(self.file, line(self.element), self.name)


class Names:
    """One name space. Events share one, and parameters and groups have their own."""

    def __init__(self) -> None:
        self.by_name: dict[str, Definition] = {}
        self._by_path: dict[str, Definition] = {}

    def define(self, kind: str, element: Element, file: str, scope: str, private: bool) -> str:
        local = required(element, "name")
        path = scope + local
        new = Definition(path if private else local, kind, element, file, scope, private)
        old = self.by_name.get(new.name) or self._by_path.get(path)
        if old:
            place = f"{old.file}:" if old.file != file else "line "
            raise new.blame(
                FormatError(
                    f"duplicate definition, first given at {place}{line(old.element)}",
                    remedy="Remove or rename one of them.",
                )
            )
        self.by_name[new.name] = self._by_path[path] = new
        return new.name

    def find(self, name: str, scope: str, kind: str | None = None) -> Definition | None:
        """The nearest definition of that kind, else the nearest of any kind."""
        nearest = self._by_path.get(scope + name) or self.by_name.get(name)
        if nearest and kind in (None, nearest.kind):
            return nearest
        found = [known for known in self._candidates(name, scope) if known]
        return min(found, key=lambda known: known.kind != kind, default=None)

    def _candidates(self, name: str, scope: str) -> Iterator[Definition | None]:
        yield self._by_path.get(scope + name)
        yield self.by_name.get(name)
        yield self._by_path.get(name)
        outer = scope.split(".")[:-2]
        for depth in range(len(outer), 0, -1):
            yield self._by_path.get(".".join([*outer[:depth], name]))

    def undefined(self, reference: Element, name: str) -> FormatError:
        remedy = "Define it, or give the model's other files too."
        return fault(
            reference,
            f"the {reference.tag} {name!r} is not defined",
            f"{suggestion(name, self.by_name)} {remedy}".lstrip(),
        )


class Scopes:
    def __init__(self) -> None:
        self.events, self.parameters, self.groups = Names(), Names(), Names()
        self.fault_trees: list[str] = []
        self.event_trees: list[str] = []

    def collect(self, container: Element, file: str, scope: str, private: bool) -> None:
        spaces = {"parameter": self.parameters, "CCF-group": self.groups}
        for child in container:
            tag = child.tag
            if kind := _DEFINED.get(tag):
                names = spaces.get(kind, self.events)
                names.define(kind, child, file, scope, _is_private(child, private))
            elif tag == "model-data":
                self.collect(child, file, scope, private)
            elif tag in _CONTAINERS:
                name = required(child, "name")
                _check_path(child, scope + name)
                if tag == "define-fault-tree":
                    self.fault_trees.append(name)
                self.collect(child, file, f"{scope}{name}.", _is_private(child, private))
            elif tag in _EVENT_TREES:
                self.event_trees.append(f"{tag.removeprefix('define-')} {child.get('name')}")
            elif tag not in elements.DESCRIPTIONS:
                raise _refusal(child)


def _check_path(container: Element, path: str) -> None:
    if len(path) > limits.COMPONENT_PATH:
        raise LimitError(
            f"a component's full name is over the limit of {limits.COMPONENT_PATH:,} characters",
            remedy="Shorten the names of the fault tree and its components.",
            line=line(container),
        )


def _is_private(element: Element, inherited: bool) -> bool:
    role = element.get("role")
    if role not in (None, "private", "public"):
        raise fault(element, f"the role is {role!r}", "Use private or public.")
    return inherited if role is None else role == "private"


def _refusal(element: Element) -> FormatError:
    tag = element.tag
    if tag in _REFUSED:
        return fault(
            element,
            f"{_REFUSED[tag]} (<{tag}>) are not supported, and would change the answer",
            "Remove it to analyse the fault trees without it.",
        )
    if local_name(element) == "include":
        return fault(
            element,
            "<include> and XInclude are not followed",
            "Remove it, and give all the model's files together.",
        )
    remedy = suggestion(tag, [*_DEFINED, *_CONTAINERS], "Remove it.")
    return fault(element, f"<{tag}> is not an Open-PSA definition", remedy)
