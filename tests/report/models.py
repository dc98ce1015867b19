from pathlib import Path

import bridge
from bridge import Basic, Diagram, Gate, House, Intermediate, Link, MultiState, Rate, Table

STEAM = bridge.read(Path(__file__).parents[2] / "fixtures/steam.yaml")
HOSTILE = ['<script>alert("x")</script>', "a&amp;b", "ends\\", '\\N "q"', "]]>", "nul\x00"]
HOSTILE_MODEL = Diagram(
    {**{name: Basic(0.1, label=name) for name in HOSTILE}, "T": Intermediate()},
    [Link(name, "T", 0.5, name=f"via {name}") for name in HOSTILE],
    name=HOSTILE[0],
)
EVERY_SYMBOL = Diagram(
    {
        "밸브 고장": Basic(
            1.23456789e-12, label="급수 펌프 출구 밸브가 열리지 않음 给水泵阀门未能打开"
        ),
        "pump (A), west": Basic(Rate((1e-6, 2.5e-6)), label="Pump A fails to start on demand " * 9),
        "unknown": Basic(),
        "switch": House(True),
        "wear": MultiState(["ok", "worn", "broken"], [0.7, (0.1, 0.2), None]),
        "N": Gate("not", ["switch"]),
        "X": Gate("xor", ["밸브 고장", "unknown"]),
        "NA": Gate("nand", ["X", "pump (A), west"]),
        "NO": Gate("nor", ["X", "N"]),
        "T": Table(["wear"], [], default=[0.5, 0.5]),
        "V": Gate("atleast", ["NA", "NO", "T"], 2),
        "WM" * 20: Gate("and", ["V", "밸브 고장"]),
    }
)


def wide_gate(count):
    names = [f"B{number}" for number in range(count)]
    return Diagram({**dict.fromkeys(names, 0.01), "T": Gate("or", names)}, top="T")


def ring(count):
    events = {"B": 0.1, **{f"X{number}": Intermediate() for number in range(count)}}
    links = [Link(f"X{n}", f"X{(n + 1) % count}", 0.5, name=f"P{n}") for n in range(count)]
    return Diagram(events, [Link("B", "X0"), *links])
