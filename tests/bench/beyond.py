"""nus9601, whose decision diagram does not fit: python -m tests.bench.beyond

No published value exists. So the exact answer must lie within the guaranteed bounds of a short
run, and be found again under another memory limit.
"""

import math
import sys

from tests.bench.measure import corpus, ours


def main():
    rows = []
    for limit in ((), ("--memory-limit", 1), ("--time-limit", 10)):
        run = ours("query", corpus() / "aralia/nus9601.xml", *limit, cut_off=600)
        rows += run.data["results"]
        ends = f"[{rows[-1]['lower']!r}, {rows[-1]['upper']!r}]"
        print(*limit, f"{run.seconds:.0f} s, {run.gigabytes:.2f} GB: {ends}", flush=True)
    first, second, rough = rows
    same = first["exact"] and second["exact"] and math.isclose(first["nominal"], second["nominal"])
    return 0 if same and rough["lower"] <= first["nominal"] <= rough["upper"] else "not confirmed"


if __name__ == "__main__":
    sys.exit(main())
