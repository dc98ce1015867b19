"""GraphML: our own files, graphs from networkx, yEd, Gephi and Cytoscape, and ORE fault trees."""

from bridge.formats.graphml.reading import read
from bridge.formats.graphml.writing import write

__all__ = ["read", "write"]
