"""The habits of Gephi and Cytoscape, which put their own meaning on `label` and `name`."""

from __future__ import annotations

import re

from bridge.formats.graphml.graph import Graph


def adapt(graph: Graph) -> None:
    if all({"size", "x", "y"} <= node.attributes.keys() for node in graph.nodes):
        _gephi(graph)
    for edge in graph.edges:
        # Cytoscape calls every edge "A (interacts with) B".
        if "interaction" in edge.attributes and re.search(
            r" \(.*\) ", str(edge.attributes.get("name"))[:1000]
        ):
            del edge.attributes["name"]


def _gephi(graph: Graph) -> None:
    """Gephi numbers the nodes that are drawn in it, and labels the others with their ids."""
    numbered = all(re.fullmatch(r"n?\d+", node.id) for node in graph.nodes)
    for node in graph.nodes:
        label = node.attributes.get("label")
        if label == node.id:
            del node.attributes["label"]
        elif label and numbered and not node.attributes.get("name"):
            node.attributes["name"] = node.attributes.pop("label")
