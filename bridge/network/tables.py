"""A Bayesian network as plain tables: what BIF files and pgmpy models have in common."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    states: tuple[str, ...]
    parents: tuple[str, ...]
    #: One axis for each parent, in order, then one for the variable's own states.
    table: NDArray[np.float64]
    #: Text that travels with the variable, as BIF properties or pgmpy node attributes.
    properties: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Network:
    #: Parents come before their children.
    variables: Mapping[str, Variable]
    name: str = ""
