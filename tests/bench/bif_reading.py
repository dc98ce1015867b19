"""Time `bridge.read` on generated BIF files, and pgmpy's reader beside it.

Run: python -m tests.bench.bif_reading
"""

import random
import tempfile
import time
import warnings
from itertools import product
from pathlib import Path

import bridge

SIZES = (1_000, 2_500, 5_000, 10_000)
YES_NO = ("no", "yes")


def distribution(rng, size):
    weights = [rng.random() for _ in range(size)]
    return [weight / sum(weights) for weight in weights]


def rows(rng, size, inputs):
    """Where the states allow, a third each of gates, noisy-ORs and tables of no form."""
    cases = list(product(*inputs))
    kind = rng.randrange(3) if inputs and {size, *map(len, inputs)} == {2} else 0
    if kind == 0:
        return [(case, distribution(rng, size)) for case in cases]
    leak, link = (0.0, 1.0) if kind == 1 else (rng.random() / 100, rng.random())
    rests = [(1 - leak) * (1 - link) ** case.count("yes") for case in cases]
    return [(case, [rest, 1 - rest]) for case, rest in zip(cases, rests, strict=True)]


def network(size):
    """Nodes with up to three parents; one in ten has three states."""
    rng = random.Random(size)
    states = [("low", "mid", "high") if rng.random() < 0.1 else YES_NO for _ in range(size)]
    lines = ["network generated {", "}"]
    for node, own in enumerate(states):
        lines += [
            f"variable n{node} {{",
            f"  type discrete [ {len(own)} ] {{ {', '.join(own)} }};",
            "}",
        ]
    for node, own in enumerate(states):
        parents = rng.sample(range(max(node - 50, 0), node), min(node, rng.randrange(4)))
        given = " | " + ", ".join(f"n{parent}" for parent in parents) if parents else ""
        lines.append(f"probability ( n{node}{given} ) {{")
        for case, row in rows(rng, len(own), [states[parent] for parent in parents]):
            label = f"({', '.join(case)})" if case else "table"
            lines.append(f"  {label} {', '.join(map(repr, row))};")
        lines.append("}")
    return "\n".join(lines) + "\n"


def seconds(work, *arguments, repeats=3):
    """The best of a few runs, in processor time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def main():
    with tempfile.TemporaryDirectory() as folder:
        paths = {size: Path(folder, f"{size}.bif") for size in SIZES}
        ours = {}
        for size, path in paths.items():
            path.write_text(network(size))
            ours[size] = seconds(bridge.read, path)
            print(f"{size:>6,} nodes: {ours[size]:.2f} s, {ours[size] / size * 1e6:.0f} us a node")
        with warnings.catch_warnings(action="ignore"):
            from pgmpy.readwrite import BIFReader
        theirs = seconds(lambda: BIFReader(str(paths[1_000])).get_model(), repeats=1)
        print(f"pgmpy, 1,000 nodes: {theirs:.2f} s, {theirs / ours[1_000]:.0f} times as long")


if __name__ == "__main__":
    main()
