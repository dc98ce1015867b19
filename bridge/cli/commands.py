"""Each command: from its options to a library call, and its exit status."""

from __future__ import annotations

import time
from argparse import Namespace
from pathlib import Path
from typing import Any

import bridge
from bridge.cli.terminal import Terminal
from bridge.model.diagram import Diagram
from bridge.model.errors import QueryError, warn
from bridge.model.probability import Rate

DONE, DISAGREES, BAD_INPUT, OVER_LIMIT = 0, 1, 2, 3
_STATUS_OF_VERDICT = {"agree": DONE, "disagree": DISAGREES, "partial": OVER_LIMIT}
_SETS_IN_A_TABLE = 20


class Commands:
    def __init__(self, options: Namespace, terminal: Terminal, started: float) -> None:
        self.options, self.terminal, self.started = options, terminal, started
        _refuse("--csv", witness=getattr(options, "witness", False) and options.csv)

    def check(self) -> int:
        o = self.options
        _needs(o.against_upper, "--against-upper", o.against, "--against")
        model = self._model()
        other = o.against and self._read(o.against, upper=o.against_upper)
        result = bridge.check(
            model,
            o.target,
            o.evidence,
            alpha=o.alpha,
            expect=o.expect,
            against=other,
            tolerance=o.tolerance,
            encoding=o.encoding,
            **self._limits(),
        )
        self.terminal.show(result)
        if o.csv:
            self.terminal.remark(result.summary)
        return _STATUS_OF_VERDICT[result.verdict]

    def query(self) -> int:
        o = self.options
        _needs(o.convert, "--convert", o.possibility, "--possibility")
        if o.possibility:
            _refuse(
                "--possibility", evidence=o.evidence, engine=o.engine != "native", witness=o.witness
            )
            self.terminal.show(
                bridge.possibility(self._model(), o.target, alpha=o.alpha, convert=o.convert)
            )
            return DONE
        _refuse("--engine pgmpy", witness=o.witness and o.engine == "pgmpy")
        result = bridge.query(
            self._model(), o.target, o.evidence, engine=o.engine, alpha=o.alpha, **self._limits()
        )
        self.terminal.show(result)
        return DONE if result.complete else OVER_LIMIT

    def diagnose(self) -> int:
        o = self.options
        if o.cases:
            _refuse(
                "--cases",
                alpha=o.alpha,
                rank_by=o.rank_by,
                normalize=o.normalize,
                witness=o.witness,
                engine=o.engine != "native",
            )
            self.terminal.show(
                bridge.diagnose_cases(
                    self._model(),
                    o.cases,
                    o.evidence,
                    targets=o.target,
                    encoding=o.encoding,
                    **self._limits(),
                )
            )
            return DONE
        _refuse("--engine pgmpy", witness=o.witness and o.engine == "pgmpy")
        result = bridge.diagnose(
            self._model(),
            o.evidence,
            targets=o.target,
            engine=o.engine,
            alpha=o.alpha,
            rank_by=o.rank_by,
            normalize=o.normalize,
            **self._limits(),
        )
        self.terminal.show(result)
        return DONE if result.complete else OVER_LIMIT

    def cutsets(self) -> int:
        o = self.options
        _refuse("--csv", steps=o.csv and o.steps)
        listed = {} if o.json or o.csv else {"limit": _SETS_IN_A_TABLE}
        options: dict[str, Any] = (
            listed if o.limit is None else {"limit": None if o.limit == "all" else o.limit}
        )
        result = bridge.cut_sets(
            self._model(),
            self._one_target(),
            disjoint=o.disjoint,
            steps=o.steps,
            **options,
            **self._limits(),
        )
        self.terminal.show(result)
        if o.csv and len(result.sets) < result.count:
            self.terminal.remark(
                f"note: these are {len(result.sets):,} of the cut sets; --limit lists more"
            )
        return DONE

    def importance(self) -> int:
        o = self.options
        self.terminal.show(
            bridge.importance(
                self._model(),
                self._one_target(),
                o.evidence,
                fussell_vesely=not o.no_fussell_vesely,
                **self._limits(),
            )
        )
        return DONE

    def convert(self) -> int:
        from bridge.formats.text import write_atomically

        o, model = self.options, self._model()
        output, model = Path(o.output), model.replace(top=o.top) if o.top else model
        if output.exists() and output.samefile(o.model):
            raise QueryError(
                "the output would replace the input, and lose its comments",
                remedy="Name another file.",
            )
        drawing = {".svg": "to_svg", ".dot": "to_dot", ".gv": "to_dot"}.get(output.suffix.lower())
        if drawing:
            _refuse(f"a {output.suffix} drawing", write_upper=o.write_upper)
            write_atomically(output, getattr(bridge, drawing)(model))
        else:
            bridge.write(model, output, upper=o.write_upper)
        for note in model.notes:
            self.terminal.remark(f"note: {note}")
        return DONE

    def fuse(self) -> int:
        result = bridge.fuse(self.options.table, encoding=self.options.encoding)
        self.terminal.show(result)
        if self.options.csv:
            self.terminal.remark(f"note: the conflict is {result.conflict!r}")
        return DONE

    def report(self) -> int:
        from bridge.formats.text import write_atomically
        from bridge.report.page import build_report

        o = self.options
        if Path(o.output).suffix.lower() not in (".html", ".htm"):
            raise QueryError(f"the report would go to {o.output!r}", remedy="Name an .html file.")
        files = [Path(name) for name in (o.model, o.upper, *o.more, *o.set) if name]
        model = self._model()
        page, result = build_report(
            model.replace(notes=(*self.terminal.warnings, *model.notes)),
            o.target,
            o.evidence,
            alpha=o.alpha,
            files=files,
            command=o.words,
            **self._limits(),
        )
        write_atomically(Path(o.output), page)
        self.terminal.remark(result.summary)
        return _STATUS_OF_VERDICT[result.verdict]

    def example(self) -> int:
        from bridge.cli import examples

        self.terminal.write(examples.write_out(self.options.name, self.options.output))
        return DONE

    def _one_target(self) -> str | None:
        targets = self.options.target
        if len(targets) > 1:
            raise QueryError(f"{self.options.command} takes one target", remedy="Give -t once.")
        return targets[0] if targets else None

    def _limits(self) -> dict[str, Any]:
        seconds = self.options.time_limit
        return {
            "time_limit": seconds and max(seconds - (time.time() - self.started), 1e-3),
            "memory_limit": self.options.memory_limit,
            "progress": self.terminal.progress,
        }

    def _read(self, path: str, *more: str, upper: str | None) -> Diagram:
        o = self.options
        self.terminal.progress(f"reading {path}")
        return bridge.read(
            path,
            *more,
            upper=upper,
            encoding=o.encoding,
            mission_time=o.mission_time,
            failed=dict(o.failed),
            uniform_as_interval=o.uniform_as_interval,
            top_down=o.top_down,
        )

    def _model(self) -> Diagram:
        o = self.options
        model = self._read(o.model, *o.more, upper=o.upper)
        if o.mission_time is not None and not _depends_on_time(model, o.model):
            warn("--mission-time has no effect, as the model has no failure rate")
        if o.expand_tables:
            model = bridge.expand_tables(model)
        for table in o.set:
            model = bridge.with_probabilities(model, table, encoding=o.encoding)
        if o.widen is not None:
            model = bridge.widen(model, o.widen)
        if len(dict(o.degree)) < len(o.degree):
            raise QueryError(
                "an event has two degrees", remedy="Give --degree once for each event."
            )
        return bridge.with_degrees(model, dict(o.degree)) if o.degree else model


def _depends_on_time(model: Diagram, file: str) -> bool:
    # Open-PSA has other functions of time too, which its reader has already worked out.
    holders = (*model.events.values(), *model.common_causes)
    return file.lower().endswith(".xml") or any(
        isinstance(getattr(h, "p", 0), Rate) for h in holders
    )


def _needs(value: object, option: str, partner: object, partner_option: str) -> None:
    if value and not partner:
        raise QueryError(f"{option} has no effect alone", remedy=f"Add {partner_option}.")


def _refuse(option: str, **others: object) -> None:
    for name, is_given in others.items():
        if is_given:
            other = f"--{name.replace('_', '-')}"
            raise QueryError(f"{other} does not go with {option}", remedy="Leave one of them out.")
