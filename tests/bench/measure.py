"""Whole processes, timed from outside. Needs a system with wait4, such as Linux or macOS."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

CUT_OFF = 120


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    status: int
    output: str

    @property
    def data(self):
        return json.loads(self.output)


def measure(words, cut_off=CUT_OFF, repeats=1):
    """The median of some runs; one that takes over two seconds is not repeated."""
    runs = [_once(words, cut_off)]
    runs += [_once(words, cut_off) for _ in range(repeats - 1) if runs[0].seconds < 2]
    return sorted(runs)[len(runs) // 2]


def _once(words, cut_off):
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        started = time.perf_counter()
        child = subprocess.Popen(list(map(str, words)), stdout=output, stderr=subprocess.DEVNULL)
        timer = threading.Timer(cut_off, child.kill)
        timer.start()
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - started
        timer.cancel()
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        unit = 1 if sys.platform == "darwin" else 1024
        return Run(seconds, usage.ru_maxrss * unit / 1e9, child.returncode, output.read())


def ours(*words, **options):
    return measure([sys.executable, "-m", "bridge", *words, "--json"], **options)


def corpus():
    if "BRIDGE_CORPUS" not in os.environ:
        sys.exit("Set BRIDGE_CORPUS to the folder that holds aralia/ and bif/.")
    return Path(os.environ["BRIDGE_CORPUS"])


def trees(names=()):
    """Each Aralia tree with a known probability: its name, its file and its expected results."""
    with (corpus() / "aralia/expected.csv").open() as file:
        for row in csv.DictReader(file):
            if row["probability"] and (not names or row["tree"] in names):
                yield row["tree"], corpus() / f"aralia/{row['tree']}.xml", row
