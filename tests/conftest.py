import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def corpus():
    """The folder of public models: aralia/, bif/, galileo/, graphml/ and openpsa/."""
    folder = os.environ.get("BRIDGE_CORPUS")
    if not folder:
        pytest.skip("BRIDGE_CORPUS is not set")
    return Path(folder).resolve()


def pytest_addoption(parser):
    parser.addoption("--few-seeds", action="store_true", help="run each property test on 3 seeds")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--few-seeds"):
        seeds = (
            getattr(item, "callspec", None) and item.callspec.params.get("seed") for item in items
        )
        items[:] = [item for item, seed in zip(items, seeds, strict=True) if (seed or 0) < 3]
