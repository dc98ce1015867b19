"""Causality diagrams and fault trees, solved exactly and cross-checked in pgmpy."""

from importlib import import_module
from typing import Any

from bridge.model.common_cause import CommonCause
from bridge.model.diagram import Diagram
from bridge.model.errors import (
    BridgeError,
    BridgeWarning,
    FormatError,
    ImpossibleEvidenceError,
    LimitError,
    ModelError,
    QueryError,
)
from bridge.model.events import (
    Basic,
    Gate,
    House,
    Intermediate,
    Link,
    Membership,
    MultiState,
    Table,
)
from bridge.model.probability import UNKNOWN, Fuzzy, Interval, Rate

__version__ = "0.1.0"
__all__ = [
    "UNKNOWN",
    "Basic",
    "BridgeError",
    "BridgeWarning",
    "CommonCause",
    "Diagram",
    "FormatError",
    "Fuzzy",
    "Gate",
    "House",
    "ImpossibleEvidenceError",
    "Intermediate",
    "Interval",
    "LimitError",
    "Link",
    "Membership",
    "ModelError",
    "MultiState",
    "QueryError",
    "Rate",
    "Table",
]

# Loaded on first use, so that a native query never pays for pgmpy, pandas or networkx.
_LAZY = {
    "read": "formats.files",
    "write": "formats.files",
    "to_networkx": "formats.graphs",
    "from_networkx": "formats.graphs",
    "to_pgmpy": "bayes.export",
    "to_pgmpy_pair": "bayes.export",
    "from_pgmpy": "bayes.importing",
    "expand_tables": "network.expand",
    "to_svg": "report.svg",
    "to_dot": "report.dot",
    "query": "analysis.query",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'bridge' has no attribute {name!r}")
    return getattr(import_module(f"bridge.{_LAZY[name]}"), name)
