"""The exact engine: decision diagrams as shared disjoint cut sets."""
