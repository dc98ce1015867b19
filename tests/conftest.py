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
