"""What the tests of the engines and of the command line share."""

import csv
import json
from pathlib import Path

import pytest

import bridge
from bridge.cli.main import main

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "fixtures"
STEAM = str(FIXTURES / "steam.yaml")


def near(expected, tolerance=1e-9):
    return pytest.approx(expected, rel=tolerance, abs=0)


def aralia(corpus, name):
    """A benchmark tree, and its row of published results."""
    with (corpus / "aralia/expected.csv").open() as file:
        expected = next(row for row in csv.DictReader(file) if row["tree"] == name)
    return bridge.read(corpus / f"aralia/{name}.xml"), expected


def run(capsys, *words):
    """A command's exit status, standard output and standard error."""
    status = main([str(word) for word in words])
    return status, *capsys.readouterr()


def run_json(capsys, *words):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    status, output, _ = run(capsys, *words, "--json")
    return status, json.loads(output, parse_constant=refuse)
