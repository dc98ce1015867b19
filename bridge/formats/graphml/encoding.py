"""A diagram as a graph with plain attributes. No fact is in it twice, so none can go stale."""

from __future__ import annotations

from bridge.formats.graphml.attributes import JSON_TEXT, gate_word, of_probability, to_json
from bridge.formats.graphml.graph import Attributes, Edge, Graph, Node
from bridge.model.diagram import Diagram
from bridge.model.document import event_to_data, group_to_data
from bridge.model.events import Basic, Event, Gate, Intermediate, Link, MultiState, Table
from bridge.model.probability import Unknown


def encode(diagram: Diagram) -> Graph:
    place = {name: number for number, name in enumerate(diagram.events)}
    nodes = [Node(name, _event(name, event)) for name, event in diagram.events.items()]
    edges = [
        Edge(place[source], place[name], {"position": position})
        for name, event in diagram.events.items()
        if isinstance(event, Gate | Table)
        for position, source in enumerate(event.inputs, 1)
    ]
    edges += (Edge(place[link.cause], place[link.effect], _link(link)) for link in diagram.links)
    groups = {group.name: group_to_data(group) for group in diagram.common_causes}
    attributes = {
        "name": diagram.name or None,
        "top": diagram.top,
        "top_down": False,
        "mission_time": diagram.mission_time,
        "common_causes": to_json(groups) if groups else None,
    }
    return Graph(_present(attributes), nodes, edges)


def _present(attributes: Attributes) -> Attributes:
    return {key: value for key, value in attributes.items() if value is not None}


def _event(name: str, event: Event) -> Attributes:
    data = event_to_data(event)
    attributes = {key: data.get(key) for key in ("label", "gate", "k", "house", "failed")}
    attributes |= {key: to_json(data[key]) for key in JSON_TEXT if key in data}
    if isinstance(event, Basic):
        attributes |= of_probability(event.p)
    elif isinstance(event, MultiState):
        attributes["distribution"] = to_json(data["p"])
    elif isinstance(event, Intermediate) and gate_word(name):
        attributes["gate"] = "none"
    return _present(attributes)


def _link(link: Link) -> Attributes:
    assert not isinstance(link.p, list | tuple)
    attributes = {"name": link.name, "label": link.label or None}
    if isinstance(link.p, Unknown):
        return _present(attributes) | {"linkage": True}
    return _present(attributes) | ({} if link.p is None else of_probability(link.p))
