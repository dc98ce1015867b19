"""What each node and edge is called, from its attributes, its yEd labels or its id."""

from __future__ import annotations

import re
from collections import Counter

from bridge.formats.graphml.attributes import LINKAGE, OWN_VALUE, gate_word
from bridge.formats.graphml.graph import Edge, Graph, Node
from bridge.model import document_fields as fields
from bridge.model.errors import ModelError, listing, warn

_NUMBER = re.compile(r"(?:[pP] ?= ?)?([0-9.,]+(?:[eE][+-]?[0-9]+)?|\[[0-9.,eE +-]+\])")


def _one_line(text: str) -> str:
    return " ".join(text.split())


def name_node(node: Node) -> None:
    """Settle `name`: the attribute, else the first yEd label, else the id."""
    attributes, captions = node.attributes, node.captions
    name = fields.optional(attributes, "name", fields.text)
    shown = next((c if c in (node.id, name) else _one_line(c) for c in captions), None)
    if name and shown and shown != name:
        warn(f"the node shown as {shown!r} is called {name!r}, after its `name` attribute")
    attributes["name"] = name or shown or node.id
    if "description" in attributes:
        attributes.setdefault("label", attributes["description"])
    for caption in captions[1:]:
        _read_gate_caption(node, caption)


def _read_gate_caption(node: Node, caption: str) -> None:
    word = gate_word(caption)
    if word is None:
        warn(f"the label {caption!r} on {node.attributes['name']!r} was not read")
        return
    given = node.attributes.setdefault("gate", caption)
    if given != caption and gate_word(given) != word:
        raise ModelError(
            f"it is labelled {caption}, but its `gate` attribute is {given}",
            remedy="Make them agree, or delete the label.",
        )


def name_edge(edge: Edge) -> None:
    """A yEd label is the probability if it is a number, else the link's name or its label."""
    attributes = edge.attributes
    for caption in edge.captions:
        text = _one_line(caption)
        if caption == attributes.get("name"):
            continue
        if number := _NUMBER.fullmatch(text):
            given = attributes.setdefault("p", number[1])
            if given != number[1] and fields.decimal(given, "`p`") != fields.decimal(
                number[1], "the edge's label"
            ):
                raise ModelError(
                    f"the edge is labelled {text}, but its `p` attribute is {given}",
                    remedy="Make them agree, or delete the label.",
                )
        elif "name" not in attributes and not LINKAGE.isdisjoint(attributes):
            attributes["name"] = text
        else:
            attributes.setdefault("label", text)
            if "name" in attributes or re.search(r"\d", text):
                warn(f"the edge label {text!r} was not read as a name or a probability")
    label = attributes.get("label")
    if LINKAGE.isdisjoint(attributes) and re.fullmatch(r"0?[.,]\d+|[\d.]+[eE]-\d+", str(label)):
        warn(f"the edge labelled {label!r} has no `p` attribute, so it is a certain link")


def gates_from_names(graph: Graph) -> None:
    """A node with several neighbours that is only called `AND` or `2/3` is that gate."""
    degree = Counter(end for edge in graph.edges for end in (edge.source, edge.target))
    found = [
        node.attributes
        for place, node in enumerate(graph.nodes)
        if "gate" not in node.attributes and OWN_VALUE.isdisjoint(node.attributes)
        if degree[place] > 1 and gate_word(node.attributes["name"])
    ]
    for attributes in found:
        attributes["gate"] = attributes["name"]
    if found:
        names = listing(dict.fromkeys(attributes["name"] for attributes in found))
        warn(f"the nodes called {names} were read as those gates; gate=none would prevent that")


def refuse_twins(graph: Graph) -> None:
    """Two causes alike in name and probability may be one event drawn twice, or two."""
    caused = {edge.target for edge in graph.edges}
    seen: dict[tuple[str, ...], Node] = {}
    for node in (node for place, node in enumerate(graph.nodes) if place not in caused):
        values = (f"{k}={node.attributes[k]}" for k in sorted(OWN_VALUE & node.attributes.keys()))
        twin = seen.setdefault((node.attributes["name"], *values), node)
        if twin is not node:
            raise ModelError(
                f"duplicate event: the nodes {twin.id!r} and {node.id!r} have one name",
                remedy="If they are one event, keep one node and give it both edges; "
                "if not, rename one.",
                element=node.attributes["name"],
                line=node.line,
            )


def separate(graph: Graph) -> None:
    """Add its id to the name of each node that shares its name with another."""
    counts = Counter(node.attributes["name"] for node in graph.nodes)
    shared = [name for name, count in counts.items() if count > 1]
    taken = set(counts)
    for node in graph.nodes:
        if counts[node.attributes["name"]] > 1:
            name = f"{node.attributes['name']} ({node.id})"
            while name in taken:
                name += "'"
            taken.add(name)
            node.attributes["name"] = name
    if shared:
        warn(
            f"several nodes are called {listing(map(repr, shared))}: they were kept as separate "
            "events, each with its node's id after the name"
        )
