"""The commands, their options and their help."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NoReturn

from bridge import __version__
from bridge.model.errors import QueryError, suggestion

Parser = argparse.ArgumentParser
_FORMATTER = partial(argparse.RawDescriptionHelpFormatter, max_help_position=26, width=80)

_INTRODUCTION = """\
Exact answers, with interval and fuzzy bounds, for causality diagrams, fault
trees and Bayesian networks, cross-checked in pgmpy."""

_CLOSING = """\
to start:
  causal-bridge example steam
  causal-bridge check steam.yaml -e X1 -e X2

models: .yaml .yml .json .bif .graphml .xml (Open-PSA) .dft (Galileo)
exit status: 0 done; 1 a check disagrees; 2 bad input; 3 over a limit or partial"""


class _Parser(Parser):
    def error(self, message: str) -> NoReturn:
        remedy = f"See `{self.prog} --help`."
        if "invalid choice: '" in message:
            word, _, choices = message.partition("invalid choice: '")[2].partition("'")
            known = choices.partition("choose from ")[2].rstrip(")").replace("'", "").split(", ")
            remedy = suggestion(word, known, remedy)
        raise QueryError(message, remedy=remedy)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None


def _levels(text: str) -> list[float]:
    return [_number(level) for level in text.split(",")]


def _limit(text: str) -> int | str:
    if text != "all" and not (text.isascii() and text.isdigit()):
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number nor `all`")
    return text if text == "all" else int(text)


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.rpartition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    return name, value


def _degree(text: str) -> tuple[str, float]:
    name, value = _assignment(text)
    return name, _number(value)


def _repeated(group: Any, *flags: str, **options: Any) -> None:
    group.add_argument(*flags, action="append", default=[], **options)


def _switch(group: Any, flag: str, text: str) -> None:
    group.add_argument(flag, action="store_true", help=text)


def _encoding(group: Any) -> None:
    group.add_argument(
        "--encoding", metavar="NAME", help="of the input files, such as gbk or cp1252"
    )


def _model_options(parser: Parser) -> None:
    group = parser.add_argument_group("changing the model")
    _repeated(
        group,
        "--set",
        metavar="TABLE.csv",
        help="replace probabilities: columns event and p, or lower and upper",
    )
    group.add_argument(
        "--widen", type=_number, metavar="F", help="make each point probability [p/F, min(1, pF)]"
    )
    _repeated(
        group,
        "--degree",
        type=_degree,
        metavar="NAME=X",
        help="a measured fault degree; repeatable",
    )
    group.add_argument(
        "--mission-time",
        type=_number,
        metavar="HOURS",
        help="for failure rates (default: the model's, else 8760)",
    )
    _switch(group, "--expand-tables", "turn two-state tables into gates and linkage events")
    group = parser.add_argument_group("reading the model")
    group.add_argument("--upper", metavar="FILE", help="the upper network of a BIF pair")
    _repeated(
        group,
        "--with",
        dest="more",
        metavar="FILE",
        help="another file of an Open-PSA model; repeatable",
    )
    _repeated(
        group,
        "--failed",
        type=_assignment,
        metavar="NAME=STATE",
        help="a network node's failed state; repeatable",
    )
    _switch(group, "--uniform-as-interval", "read Open-PSA uniform deviates as intervals")
    group.add_argument(
        "--top-down",
        action=argparse.BooleanOptionalAction,
        help="whether GraphML edges run from effect to cause",
    )
    _encoding(group)


def _limit_options(parser: Parser) -> None:
    group = parser.add_argument_group("limits")
    group.add_argument(
        "--time-limit",
        type=_number,
        metavar="SECONDS",
        help="for the whole command (default: none, but about 10 for the search for exact bounds)",
    )
    group.add_argument(
        "--memory-limit",
        type=_number,
        metavar="GB",
        help="for the whole command (default: plan for 4)",
    )


def _output_options(parser: Parser) -> None:
    group = parser.add_argument_group("output").add_mutually_exclusive_group()
    _switch(group, "--json", "print JSON, at full precision")
    _switch(group, "--csv", "print CSV, at full precision")


def _question(parser: Parser, target: str, evidence: bool = True) -> None:
    parser.add_argument("model", metavar="MODEL", help="the model's file")
    _repeated(parser, "-t", "--target", metavar="NAME[=STATE]", help=target)
    if evidence:
        _repeated(
            parser,
            "-e",
            "--evidence",
            metavar="NAME[=STATE]",
            help="an observation; repeatable. A bare name means True",
        )


def _probabilities(
    parser: Parser,
    target: str = "repeatable (default: the top event; with evidence, the basic events too)",
) -> None:
    _question(parser, target)
    parser.add_argument(
        "--alpha",
        type=_levels,
        metavar="A,B,...",
        help="confidence levels of fuzzy results, such as 0,0.5,1",
    )


def _engine(parser: Parser) -> None:
    parser.add_argument(
        "--engine", choices=("native", "pgmpy"), default="native", help="default: native"
    )


def _witness(parser: Parser) -> None:
    _switch(parser, "--witness", "show the probabilities that reach each end of a range")


def _check(parser: Parser) -> None:
    _probabilities(parser)
    _witness(parser)
    parser.add_argument(
        "--expect",
        metavar="CLAIMS.csv",
        help="judge results from elsewhere: columns event, evidence, and value or lower and upper",
    )
    parser.add_argument(
        "--against", metavar="OTHER", help="compare with another model, event by event"
    )
    parser.add_argument(
        "--against-upper", metavar="FILE", help="the upper network, if OTHER is a BIF pair"
    )
    parser.add_argument(
        "--tolerance",
        type=_number,
        default=1e-9,
        metavar="R",
        help="relative, for --against alone (default: 1e-9)",
    )


def _query(parser: Parser) -> None:
    _probabilities(parser)
    _engine(parser)
    _witness(parser)
    _switch(parser, "--possibility", "take the numbers as possibilities: min at AND, max at OR")
    _switch(
        parser,
        "--convert",
        "with --possibility: the numbers are probabilities, so convert them first",
    )


def _diagnose(parser: Parser) -> None:
    _probabilities(parser, "what to rank; repeatable (default: the basic events)")
    _engine(parser)
    _witness(parser)
    parser.add_argument(
        "--rank-by",
        choices=("nominal", "defuzzified", "superiority"),
        metavar="HOW",
        help="nominal (default), defuzzified (default with --alpha) or superiority",
    )
    _switch(
        parser,
        "--normalize",
        "add the published interval division and Algorithm 1: a ranking aid, not a bound",
    )
    parser.add_argument(
        "--cases",
        metavar="TABLE.csv",
        help="a column for each observed event and a row for each case; blank is unobserved",
    )


def _cutsets(parser: Parser) -> None:
    _question(parser, "default: the top event", evidence=False)
    _switch(
        parser, "--disjoint", "the mutually exclusive form, whose probabilities sum to the answer"
    )
    parser.add_argument(
        "--limit",
        type=_limit,
        metavar="N",
        help="list N, or `all`; all are counted (default: 20, or 1000 with --json or --csv)",
    )
    _switch(parser, "--steps", "show the derivation")


def _importance(parser: Parser) -> None:
    _question(parser, "default: the top event")
    _switch(parser, "--no-fussell-vesely", "leave out the one measure that needs the cut sets")


def _convert(parser: Parser) -> None:
    parser.add_argument("model", metavar="IN", help="the model's file")
    parser.add_argument("output", metavar="OUT", help="a model file, or a drawing: .svg or .dot")
    parser.add_argument("--top", metavar="NAME", help="make this the top event")
    parser.add_argument(
        "--write-upper",
        metavar="FILE",
        help="write a BIF pair: OUT at the lower ends and FILE at the upper",
    )


def _fuse(parser: Parser) -> None:
    parser.add_argument(
        "table", metavar="TABLE.csv", help="columns source, events (A, A|B or *) and mass"
    )
    _encoding(parser)


def _report(parser: Parser) -> None:
    _probabilities(parser)
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE.html", help="the page to write"
    )


def _example(parser: Parser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="leave it out to list the examples")
    parser.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        help="a folder, a file for the model alone, or - to print it (default: here)",
    )


_ANALYSIS = (_output_options, _model_options, _limit_options)
_COMMANDS: dict[str, tuple[str, Sequence[Callable[[Parser], None]], Sequence[str]]] = {
    "check": (
        "answer with both engines, and say whether they agree",
        (_check, *_ANALYSIS),
        (
            "steam.yaml -e X1 -e X2",
            "steam.yaml --expect steam_claims.csv",
            "tree.xml --against network.bif",
        ),
    ),
    "query": (
        "probabilities and bounds from one engine",
        (_query, *_ANALYSIS),
        (
            "steam.yaml -t B4 -e X1 -e X3=false --witness",
            "tree.xml --widen 2 --json",
            "steam_fuzzy.yaml --alpha 0,0.5,1",
        ),
    ),
    "diagnose": (
        "rank the root causes, given evidence",
        (_diagnose, *_ANALYSIS),
        ("steam.yaml -e X1 -e X2", "steam.yaml --cases steam_cases.csv --csv"),
    ),
    "cutsets": (
        "minimal or disjoint cut sets",
        (_cutsets, *_ANALYSIS),
        ("tree.xml --limit 50", "steam.yaml -t X1 --steps"),
    ),
    "importance": (
        "importance measures, and which input to measure",
        (_importance, *_ANALYSIS),
        ("tree.xml --csv", "steam.yaml -t B4 -e X1 -e X2"),
    ),
    "convert": (
        "write a model in another format, by file extension",
        (_convert, _model_options, _limit_options),
        ("tree.xml tree.bif", "steam.yaml low.bif --write-upper high.bif", "steam.yaml steam.svg"),
    ),
    "fuse": (
        "Dempster-Shafer fusion of masses into intervals",
        (_fuse, _output_options, _limit_options),
        ("four_faults_masses.csv --csv > fused.csv",),
    ),
    "report": (
        "one self-contained HTML page",
        (_report, _model_options, _limit_options),
        ("steam.yaml -e X1 -e X2 -o steam.html",),
    ),
    "example": ("write out a bundled example", (_example,), ("", "steam")),
}


def parse(words: Sequence[str]) -> argparse.Namespace:
    # No abbreviations: one that works today would break when an option is added.
    style: dict[str, Any] = {"formatter_class": _FORMATTER, "allow_abbrev": False}
    parser = _Parser(prog="causal-bridge", description=_INTRODUCTION, epilog=_CLOSING, **style)
    parser.add_argument("--version", action="version", version=f"causal-bridge {__version__}")
    commands = parser.add_subparsers(
        dest="command", metavar="COMMAND", required=True, title="commands"
    )
    for name, (job, groups, examples) in _COMMANDS.items():
        lines = "\n".join(f"  causal-bridge {name} {example}".rstrip() for example in examples)
        command = commands.add_parser(
            name, help=job, description=job, epilog=f"examples:\n{lines}", **style
        )
        for add in groups if name in words else ():
            add(command)
    if not words:
        parser.print_help()
        raise SystemExit(2)
    options, extra = parser.parse_known_args(words)
    if extra:
        commands.choices[options.command].error(
            f"{options.command} does not take {' '.join(extra)}"
        )
    return options
