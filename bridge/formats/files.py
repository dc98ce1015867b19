"""Reading and writing a model in the format that its file's extension names."""

from __future__ import annotations

import os
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TypeAlias, cast

from bridge.formats.options import ReadOptions
from bridge.formats.text import write_together
from bridge.model.diagram import Diagram
from bridge.model.errors import BridgeError, FormatError, LimitError, ModelError, warn
from bridge.model.probability import number

PathLike: TypeAlias = str | os.PathLike[str]

#: The module under bridge.formats for each extension. It is imported on first use.
FORMATS = {
    ".yaml": "modelfile",
    ".yml": "modelfile",
    ".json": "modelfile_json",
    ".bif": "bif",
    ".graphml": "graphml",
    ".xml": "openpsa",
    ".dft": "galileo",
}


def read(
    path: PathLike,
    *more_paths: PathLike,
    upper: PathLike | None = None,
    encoding: str | None = None,
    mission_time: float | None = None,
    failed: Mapping[str, str] | None = None,
    uniform_as_interval: bool = False,
    top_down: bool | None = None,
) -> Diagram:
    """Read a model from a .yaml, .json, .bif, .graphml, .xml (Open-PSA) or .dft (Galileo) file.

    `more_paths` are the other files of an Open-PSA model. With `upper`, the two BIF files are the
    lower and the upper network of a pair. `mission_time`, in hours, replaces the model's own.
    `failed` gives the failed state of a network's nodes. `uniform_as_interval` reads an Open-PSA
    uniform deviate as an interval, and `top_down` says that GraphML edges run from effect to cause.
    """
    first, more = _path(path), [_path(other) for other in more_paths]
    hours = None if mission_time is None else number(mission_time, "the mission time")
    if hours is not None and hours < 0:
        raise ModelError("the mission time is negative", remedy="Give hours, 0 or more.")
    if not isinstance(failed, Mapping | None):
        raise ModelError(f"`failed` is {failed!r}", remedy="Give a mapping from events to states.")
    options = ReadOptions(encoding, hours, failed or {}, uniform_as_interval, top_down)
    for option, is_given, extension in (
        ("--failed", failed, ".bif"),
        ("--uniform-as-interval", uniform_as_interval, ".xml"),
        ("--top-down", top_down is not None, ".graphml"),
    ):
        if is_given and first.suffix.lower() != extension:
            warn(f"{first}: {option} has no effect, as it is for {extension} files")
    try:
        diagram = _read(first, more, None if upper is None else _path(upper), options)
    except BridgeError as error:
        raise error.at(file=str(first)) from None
    except MemoryError:
        raise LimitError(
            "there is not enough memory to read it",
            remedy="Allow more memory, or split the model.",
            file=str(first),
        ) from None
    if hours not in (None, diagram.mission_time):
        return diagram.replace(mission_time=hours)
    return diagram


def _read(first: Path, more: list[Path], upper: Path | None, options: ReadOptions) -> Diagram:
    if more:
        _require(".xml", [first, *more], "only an Open-PSA model can be split over files")
    if upper is not None:
        diagram = _pair_format(first, upper).read_pair(first, upper, options)
    elif more:
        diagram = _format(first).read_files([first, *more], options)
    else:
        diagram = _format(first).read(first, options)
    return cast(Diagram, diagram)


def write(diagram: Diagram, path: PathLike, *, upper: PathLike | None = None) -> None:
    """Write a model in the format of the path's extension. A failed write changes no file.

    With `upper`, write the lower and the upper network of a pair, as two BIF files.
    """
    if not isinstance(diagram, Diagram):
        raise ModelError(
            f"the model is a {type(diagram).__name__}, not a Diagram",
            remedy="Call bridge.write(model, path).",
        )
    first = _path(path)
    if upper is None:
        write_together({first: _format(first).write(diagram)})
        return
    second = _path(upper)
    if os.path.realpath(first) == os.path.realpath(second):
        raise FormatError(
            "the lower and the upper network would go to one file",
            remedy="Name two files.",
            file=str(first),
        )
    lower_text, upper_text = _pair_format(first, second).write_pair(diagram)
    write_together({first: lower_text, second: upper_text})


def _path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise FormatError(f"{path!r:.80} is not a file's name", remedy="Give a str or a Path.")
    return Path(path)


def _format(path: Path) -> ModuleType:
    if path.suffix.lower() not in FORMATS:
        raise FormatError(
            f"the extension {path.suffix!r} names no known format"
            if path.suffix
            else "the name has no extension to tell the format by",
            remedy=f"Use one of {', '.join(FORMATS)}.",
            file=str(path),
        )
    return import_module(f"bridge.formats.{FORMATS[path.suffix.lower()]}")


def _pair_format(lower: Path, upper: Path) -> ModuleType:
    _require(".bif", [lower, upper], "only BIF networks come as a lower and upper pair")
    return _format(lower)


def _require(extension: str, paths: list[Path], message: str) -> None:
    for path in paths:
        if path.suffix.lower() != extension:
            raise FormatError(message, remedy=f"Give {extension} files, or one.", file=str(path))
