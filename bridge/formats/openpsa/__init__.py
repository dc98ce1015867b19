"""The Open-PSA Model Exchange Format. A reader does not pay for loading the writer."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bridge.formats.options import ReadOptions
    from bridge.model.diagram import Diagram


def read(path: Path, options: ReadOptions) -> Diagram:
    return read_files([path], options)


def read_files(paths: Sequence[Path], options: ReadOptions) -> Diagram:
    from bridge.formats.openpsa.reading import Reader

    return Reader(paths, options).diagram()


def write(diagram: Diagram) -> str:
    from bridge.formats.openpsa.writing import Writer

    return Writer(diagram).text()
