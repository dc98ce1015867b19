"""A diagram as GraphML, with the labels, shapes and positions that yEd shows."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator

from bridge.formats import layout
from bridge.formats.graphml.attributes import OWN_VALUE
from bridge.formats.graphml.encoding import encode
from bridge.formats.graphml.graph import Attributes, Edge, Graph, Node
from bridge.formats.xml import escape
from bridge.model.diagram import Diagram
from bridge.model.view import View

_TYPES = {bool: "boolean", int: "int", float: "double", str: "string"}
_GAP = layout.Size(24, 60)
_HEIGHT = 40
_HEAD = """\
<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns"
         xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xmlns:y="http://www.yworks.com/xml/graphml"
         xsi:schemaLocation="http://graphml.graphdrawing.org/xmlns \
http://www.yworks.com/xml/schema/graphml/1.1/ygraphml.xsd">"""


def write(diagram: Diagram) -> str:
    graph = encode(diagram)
    graph.escape()
    slots, routes = _placed(graph, diagram)
    lines = [_HEAD, *_keys(graph), '  <graph id="G" edgedefault="directed">']
    lines += _data("graph", graph.attributes, "    ")
    for node, slot in zip(graph.nodes, slots, strict=True):
        lines += [f'    <node id="{escape(node.id)}">', _node_graphics(node, slot)]
        lines += [*_data("node", node.attributes), "    </node>"]
    for number, (edge, route) in enumerate(zip(graph.edges, routes, strict=True)):
        source, target = (escape(graph.nodes[end].id) for end in (edge.source, edge.target))
        lines.append(f'    <edge id="e{number}" source="{source}" target="{target}">')
        lines += [_edge_graphics(edge, route), *_data("edge", _labelled(edge)), "    </edge>"]
    return "\n".join([*lines, "  </graph>", "</graphml>", ""])


def _labelled(edge: Edge) -> Attributes:
    # networkx reads yEd's label into `label`, unless a `label` follows, even an empty one.
    return {"label": ""} | edge.attributes if "name" in edge.attributes else edge.attributes


def _keys(graph: Graph) -> Iterator[str]:
    domains = {
        "graph": [graph.attributes],
        "node": [node.attributes for node in graph.nodes],
        "edge": [_labelled(edge) for edge in graph.edges],
    }
    for domain, holders in domains.items():
        types = {key: _TYPES[type(value)] for holder in holders for key, value in holder.items()}
        for key, kind in sorted(types.items()):
            meaning = f'attr.name="{key}" attr.type="{kind}"'
            yield f'  <key id="{domain}_{key}" for="{domain}" {meaning}/>'
    for domain in ("node", "edge"):
        yield f'  <key id="{domain}_graphics" for="{domain}" yfiles.type="{domain}graphics"/>'


def _data(domain: str, attributes: Attributes, indent: str = "      ") -> Iterator[str]:
    for key, value in attributes.items():
        text = escape(value) if isinstance(value, str) else repr(value).lower()
        yield f'{indent}<data key="{domain}_{key}">{text}</data>'


def _placed(graph: Graph, diagram: Diagram) -> tuple[list[layout.Slot], list[layout.Route]]:
    """The layout, begun at the final events so that cycles hang from the top."""
    final, names = set(View(diagram).final_events()), list(diagram.events)
    order = sorted(range(len(names)), key=lambda place: names[place] not in final)
    number = {place: position for position, place in enumerate(order)}
    placed = layout.layered(
        [layout.Size(_width(graph.nodes[place]), _HEIGHT) for place in order],
        [layout.Edge(number[edge.source], number[edge.target]) for edge in graph.edges],
        _GAP,
    )
    return [placed.nodes[number[place]] for place in range(len(names))], placed.routes


def _width(node: Node) -> int:
    cells = sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in node.id[:60])
    return max(60, 28 + 7 * cells)


def _node_graphics(node: Node, slot: layout.Slot) -> str:
    gate = node.attributes.get("gate", "none")
    shape, fill = "rectangle", "#FFFFFF" if gate == "none" else "#D9E7F6"
    if not OWN_VALUE.isdisjoint(node.attributes):
        shape, fill = "trapezoid" if "house" in node.attributes else "ellipse", "#E1F1DF"
    labels = f"<y:NodeLabel>{escape(node.id)}</y:NodeLabel>"
    if gate != "none":
        labels += (
            '<y:NodeLabel modelName="internal" modelPosition="b" fontSize="9" fontStyle="bold">'
            f"{gate.upper()}</y:NodeLabel>"
        )
    width = _width(node)
    return (
        '      <data key="node_graphics"><y:ShapeNode>'
        f'<y:Geometry x="{slot.x - width / 2:.1f}" y="{slot.top:.1f}" width="{width}" '
        f'height="{_HEIGHT}"/><y:Fill color="{fill}"/>{labels}<y:Shape type="{shape}"/>'
        "</y:ShapeNode></data>"
    )


def _edge_graphics(edge: Edge, route: layout.Route) -> str:
    points = [(slot.x, y) for slot in route.slots for y in (slot.bottom, slot.top)]
    if route.closes_cycle:
        points = [(slot.x, y) for slot in route.slots for y in (slot.top - 15, slot.bottom + 15)]
    path = "".join(f'<y:Point x="{x:.1f}" y="{y:.1f}"/>' for x, y in points)
    name = edge.attributes.get("name")
    label = f'<y:EdgeLabel backgroundColor="#FFFFFF">{escape(name)}</y:EdgeLabel>' if name else ""
    return (
        f'      <data key="edge_graphics"><y:PolyLineEdge><y:Path>{path}</y:Path>'
        f'<y:Arrows source="none" target="standard"/>{label}</y:PolyLineEdge></data>'
    )
