"""Diagrams to and from plain conditional probability tables."""
