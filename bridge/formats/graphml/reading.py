"""The XML of a GraphML file as a graph with attributes."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from bridge.formats import xml
from bridge.formats.graphml.attributes import EDGE, GRAPH, NODE, spelling
from bridge.formats.graphml.decoding import decode
from bridge.formats.graphml.graph import INDENTED, Attributes, Edge, Graph, Node
from bridge.formats.options import ReadOptions
from bridge.formats.xml import fault, local_name
from bridge.model.diagram import Diagram
from bridge.model.errors import BridgeError, listing, suggestion, warn

_MEANINGFUL = (NODE | EDGE | GRAPH) - {"name", "label", "description"}
_DOMAINS = ("graph", "node", "edge")


def read(path: Path, options: ReadOptions) -> Diagram:
    root = xml.parse(path, options.encoding)
    try:
        return decode(_Reader(root).graph(), options.top_down)
    except BridgeError as error:
        raise error.at(file=str(path)) from None


def _children(element: xml.Element, tag: str) -> Iterator[xml.Element]:
    return element.iterchildren(f"{{*}}{tag}")


def _required(element: xml.Element, attribute: str) -> str:
    value = element.get(attribute)
    if not value:
        raise fault(element, f"<{local_name(element)}> has no {attribute}", "Give it one.")
    return value


def _text(element: xml.Element) -> str:
    text = element.text or ""
    return text.strip() if INDENTED.search(text) else text


class _Reader:
    def __init__(self, root: xml.Element) -> None:
        if local_name(root) != "graphml":
            raise fault(
                root,
                f"this is not GraphML: it starts with <{local_name(root)}>",
                "Check the extension.",
            )
        graphs = list(_children(root, "graph"))
        if len(graphs) != 1:
            place = graphs[1] if graphs else root
            raise fault(place, f"the file has {len(graphs)} graphs", "Save one graph in a file.")
        self.top = graphs[0]
        #: The attribute that each key stands for, by its domain and id, and by its id alone.
        self.keys: dict[tuple[str | None, str], str] = {}
        self.defaults: dict[str, Attributes] = {domain: {} for domain in _DOMAINS}
        self.nodes: list[xml.Element] = []
        self.edges: list[xml.Element] = []
        for key in _children(root, "key"):
            self._declare(key)
        self._collect(self.top)

    def _declare(self, key: xml.Element) -> None:
        identifier, domain = _required(key, "id"), key.get("for", "all")
        name = key.get("attr.name") or identifier
        if self.keys.setdefault((domain, identifier), name) != name:
            raise fault(key, f"the key {identifier!r} is declared twice", "Rename one.")
        self.keys.setdefault((None, identifier), name)
        for default in _children(key, "default"):
            for each in _DOMAINS:
                if domain in (each, "all") and not len(default):
                    self.defaults[each][name] = _text(default)

    def _collect(self, graph: xml.Element) -> None:
        """Gather the nodes and edges of a graph and of those inside it. The depth is limited."""
        for child in graph:
            tag = local_name(child)
            if tag == "key":
                self._declare(child)
            elif tag in ("node", "edge"):
                (self.nodes if tag == "node" else self.edges).append(child)
                for inner in child.iterchildren("{*}graph", "{*}locator"):
                    self._collect(_local(inner))
            elif tag == "hyperedge":
                raise fault(child, "hyperedges are not supported", "Use a node with a `gate`.")
            elif tag not in ("data", "desc"):
                _local(child)
                warn(f"line {xml.line(child)}: <{tag}> is not part of GraphML, and was skipped")

    def _attributes(self, element: xml.Element, domain: str) -> Attributes:
        attributes: Attributes = {}
        for data in _children(element, "data"):
            key = _required(data, "key")
            name = self.keys.get((domain, key)) or self.keys.get((None, key), key)
            if len(data) and spelling(name) in _MEANINGFUL:
                raise fault(data, f"`{name}` holds XML elements", "Give it plain text.")
            if not len(data) and attributes.setdefault(name, _text(data)) != _text(data):
                raise fault(data, f"`{name}` is given twice, with two values", "Keep one.")
        return attributes

    def graph(self) -> Graph:
        attributes = self.defaults["graph"] | self._attributes(self.top, "graph")
        graph = Graph(attributes, [], [], self.defaults["node"], self.defaults["edge"])
        places = self._add_nodes(graph)
        graph.edges = [self._edge(element, places) for element in self.edges]
        return graph

    def _add_nodes(self, graph: Graph) -> dict[str, int]:
        """Add all but the nodes that only frame others, and return each one's place by its id."""
        ends = {edge.get(end) for edge in self.edges for end in ("source", "target")}
        seen: set[str] = set()
        frames: list[str] = []
        joined: list[str] = []
        for element in self.nodes:
            attributes = self._attributes(element, "node")
            node = Node(_required(element, "id"), attributes, xml.line(element), _captions(element))
            if node.id in seen:
                raise fault(element, f"duplicate node id {node.id!r}", "Give each its own id.")
            seen.add(node.id)
            is_group = next(_children(element, "graph"), None) is not None
            if is_group:
                node.captions = node.captions[:1]
                (joined if node.id in ends else frames).append([*node.captions, node.id][0])
            if not is_group or node.id in ends:
                graph.nodes.append(node)
        if frames:
            graph.notes.append(f"These groups were flattened: {listing(frames)}.")
        if joined:
            warn(f"groups with edges became events, not tied to their members: {listing(joined)}")
        return {node.id: place for place, node in enumerate(graph.nodes)}

    def _edge(self, element: xml.Element, places: dict[str, int]) -> Edge:
        ends = [_required(element, end) for end in ("source", "target")]
        for end in ends:
            if end not in places:
                remedy = suggestion(end, places, "Declare it, or remove the edge.")
                raise fault(element, f"an edge meets the undeclared node {end!r}", remedy)
        if not _is_directed(element):
            raise fault(
                element,
                f"the edge between {ends[0]!r} and {ends[1]!r} is undirected",
                "Save the graph as a directed one, with edges from cause to effect.",
            )
        for arrows in element.iter("{*}Arrows"):
            if arrows.get("target") == "none" and arrows.get("source", "none") != "none":
                warn(
                    f"line {xml.line(element)}: the edge was read backward, as its arrowhead points"
                )
                ends.reverse()
        source, target = (places[end] for end in ends)
        attributes = self._attributes(element, "edge")
        return Edge(source, target, attributes, xml.line(element), _captions(element))


def _local(element: xml.Element) -> xml.Element:
    if local_name(element) == "locator":
        raise fault(element, "<locator> points to another file", "Put that graph in this one.")
    return element


def _is_directed(edge: xml.Element) -> bool:
    own, graph = edge.get("directed"), edge.getparent()
    if own is not None:
        return own.strip().lower() in ("true", "1")
    return graph is None or graph.get("edgedefault", "").strip().lower() != "undirected"


def _captions(element: xml.Element) -> list[str]:
    """The texts of yEd's labels: the desktop editor's, and yEd Live's."""
    labels = (
        label
        for data in _children(element, "data")
        if len(data)
        for label in data.iter("{*}NodeLabel", "{*}EdgeLabel", "{*}Label", "{*}Label.Text")
    )
    texts = (label.get("Text") or label.text or "" for label in labels)
    return [text for text in texts if text.strip()]
