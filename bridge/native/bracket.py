"""A module too large to compile, held between two small diagrams.

Each gate gets one function that implies it and one that it implies. When either grows too large,
its least likely nodes are sent to false, or to true. It is the logic that is bracketed, so the
bounds hold for every choice of probabilities; they tighten as more nodes are allowed.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from bridge.model.budget import Budget
from bridge.native.arithmetic import Array
from bridge.native.build import node_capacity
from bridge.native.decision import HIT, MISS, DecisionDiagram
from bridge.native.export import dump, to_diagram
from bridge.native.functions import Function, Functions
from bridge.native.logic import AND, XOR, Logic
from bridge.native.modules import Part

#: A function that implies the gate, and one that implies its negation.
Sure = tuple[Function, Function]

_NODES_PER_KEPT_NODE = 2000


def bracket(
    logic: Logic,
    part: Part,
    order: Sequence[int],
    weights: Mapping[int, Array],
    kept: int,
    budget: Budget,
) -> tuple[DecisionDiagram, DecisionDiagram]:
    """Diagrams of about `kept` nodes for the module's lower and upper function."""
    functions = Functions(logic, order, min(node_capacity(budget), kept * _NODES_PER_KEPT_NODE))
    pruner = _Pruner(functions, weights, kept)
    built = {leaf: (function, ~function) for leaf, function in functions.leaves().items()}
    uses = Counter(literal >> 1 for gate in part.gates for literal in logic.inputs[gate])
    for number, gate in enumerate(part.gates, 1):
        budget.step(f"bounding gate {number:,} of {len(part.gates):,} with {kept:,} nodes")
        literals = logic.inputs[gate]
        inputs = [built[i >> 1][::-1] if i & 1 else built[i >> 1] for i in literals]
        built[gate] = pruner.gate(gate, inputs, budget)
        for literal in literals:
            uses[literal >> 1] -= 1
            if not uses[literal >> 1]:
                del built[literal >> 1]
    true, false = built[part.root]
    return functions.export(true), functions.export(~false)


class _Pruner:
    def __init__(self, functions: Functions, weights: Mapping[int, Array], kept: int) -> None:
        self.functions, self.kept = functions, kept
        #: The chances of each of the library's variables, which only guide what is kept.
        self.weights = []
        for leaf in functions.order:
            below = np.cumsum(weights[leaf]) + 1e-300
            for state in reversed(range(1, len(below))):
                self.weights.append(
                    np.array([below[state - 1], weights[leaf][state]]) / below[state]
                )

    def gate(self, node: int, inputs: list[Sure], budget: Budget) -> Sure:
        logic = self.functions.logic
        kind = logic.kinds[node]
        if kind not in (AND, XOR):
            true = self.functions.gate(node, [true for true, _ in inputs])
            possible = self.functions.gate(node, [~false for _, false in inputs])
            return self._pruned(true), self._pruned(~possible)
        inputs.sort(key=lambda sure: sure[0].node_level() or 0, reverse=True)
        true, false = inputs[0]
        for other_true, other_false in inputs[1:]:
            budget.step("bounding a gate")
            if kind == AND:
                true, false = true & other_true, false | other_false
            else:
                true, false = (
                    true & other_false | false & other_true,
                    true & other_true | false & other_false,
                )
            true, false = self._pruned(true), self._pruned(false)
        return true, false

    def _pruned(self, function: Function) -> Function:
        """A function that implies this one, and keeps the nodes through which most of it passes."""
        if function.node_count() <= 2 * self.kept:
            return function
        count = len(self.weights)
        diagram = to_diagram(dump(function), range(count), [2] * count)
        weights = [self.weights[level.variable] for level in diagram.levels]
        with np.errstate(under="ignore"):
            chance = diagram.upward(weights, np.array([0.0, 1.0, 0.0]))
            flow = diagram.reach(weights) * chance
        keep = np.zeros(diagram.size, dtype=bool)
        keep[np.argsort(-flow, kind="stable")[: self.kept]] = True
        manager = self.functions.manager
        nothing = manager.false()
        rebuilt = {MISS: nothing, HIT: manager.true()}
        for variable, nodes, children in diagram.levels:
            ite = manager.var(variable).ite
            found = np.flatnonzero(keep[nodes])
            pairs = zip((found + nodes.start).tolist(), children[:, found].T.tolist(), strict=True)
            for node, (low, high) in pairs:
                rebuilt[node] = ite(rebuilt.get(high, nothing), rebuilt.get(low, nothing))
        return rebuilt.get(diagram.root, nothing)
