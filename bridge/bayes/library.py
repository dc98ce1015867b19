"""The one place that imports pgmpy, quietly and only when it is used: that takes seconds."""

from __future__ import annotations

import logging
import warnings
from importlib import import_module
from typing import Any

_HOMES = {
    "config": "pgmpy",
    "DiscreteBayesianNetwork": "pgmpy.models",
    "DiscreteFactor": "pgmpy.factors.discrete",
    "TabularCPD": "pgmpy.factors.discrete",
    "factor_sum_product": "pgmpy.factors",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    logger = logging.getLogger("pgmpy")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with warnings.catch_warnings(action="ignore"):
            globals()[name] = getattr(import_module(_HOMES[name]), name)
    finally:
        logger.disabled = was_disabled
    return globals()[name]
