"""Exact posterior ranges on the small Aralia trees: python -m tests.bench.bounds [TREE ...]

Each probability is widened by 2, the top event is the evidence, and four seeded basic events are
the targets, one a process. Afterwards, untimed, pgmpy replays both witnesses of each range.
"""

import math
import random
import sys

import bridge
from tests.bench.measure import ours, trees

SECONDS = 6
TREES = [
    *("chinese", "baobab1", "baobab2", "baobab3", "edf9201", "edf9205", "ftr10"),
    *(f"das920{n}" for n in range(1, 9)),
    *(f"isp960{n}" for n in range(1, 8)),
]


def is_reached(model, target, row):
    for end, value in zip(("lower", "upper"), row["attained"], strict=True):
        witness = bridge.with_probabilities(model, row["witness"][end])
        replayed = bridge.query(witness, target, model.top, engine="pgmpy")[target].nominal
        if not math.isclose(replayed, value, rel_tol=1e-9):
            return False
    return row["lower"] <= row["nominal"] <= row["upper"]


def main(names):
    exact, gaps, wrong = [], [], []
    for name, path, _ in trees(names or TREES):
        model = bridge.read(path)
        basic = [event for event, kind in model.events.items() if isinstance(kind, bridge.Basic)]
        for target in random.Random(name).sample(basic, 4):
            question = ("--widen", 2, "-e", model.top, "-t", target, "--witness")
            run = ours("query", path, *question, "--time-limit", SECONDS)
            (row,) = run.data["results"]
            gap = max(1 - row["lower"] / row["attained"][0], row["upper"] / row["attained"][1] - 1)
            in_time = row["exact"] and run.seconds <= SECONDS
            (exact if in_time else gaps).append(run.seconds if in_time else gap)
            wrong += [] if is_reached(model, target, row) else [f"{name} {target}"]
            print(
                f"{name:9}{target:6}{run.seconds:6.2f} s", "exact" if in_time else f"gap {gap:.1e}"
            )
    total = len(exact) + len(gaps)
    print(
        f"{len(exact)} of {total} exact ({len(exact) / total:.0%});",
        f"largest gap {max(gaps, default=0):.1e}",
    )
    return f"witness not confirmed: {', '.join(wrong)}" if wrong else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
