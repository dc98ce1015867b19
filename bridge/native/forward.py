"""The decision diagram of a network of table gates, built from the root down.

Combining a large table's rows one by one in the library copies the diagram once for each row.
Here the events are taken causes first, and a node is one combination of the states that later
events still depend on, packed into the bits of an integer.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bridge.model.budget import Budget
from bridge.model.events import Gate, House, Intermediate, Table
from bridge.model.view import Outcome, View
from bridge.native.arithmetic import Array
from bridge.native.decision import EXCLUDED, HIT, LEAVES, MISS, DecisionDiagram, Level
from bridge.native.logic import Logic, Variable
from bridge.native.translate import selectors

_KEY_BITS = 62
_BYTES_PER_EDGE = 160
#: The lowest bit of a key is set once the hypothesis has failed.
_MISSED = 1


def build_forward(
    view: View,
    logic: Logic,
    order: Sequence[str],
    hypothesis: Sequence[Outcome],
    evidence: Sequence[Outcome],
    budget: Budget,
) -> DecisionDiagram | None:
    """None if the network is too wide."""
    frontier = _Frontier(view, order)
    keys = np.zeros(1, dtype=np.int64)
    steps: list[tuple[list[tuple[int, Array, int]], Array]] = []
    edges = 0
    for name in order:
        budget.step(f"compiling {name}")
        if not frontier.reserve(name):
            return None
        groups = frontier.branches(name, keys)
        edges += sum(states.size for _, _, states in groups)
        if edges * _BYTES_PER_EDGE > budget.memory_bytes:
            return None
        states = np.concatenate([states.ravel() for _, _, states in groups] or [keys])
        before = np.concatenate([np.tile(keys[who], len(s)) for _, who, s in groups] or [keys])
        after = frontier.advance(name, before, states)
        for event, state in hypothesis:
            if event == name:
                after[states != state] |= _MISSED
        kept = np.ones(len(after), dtype=bool)
        for event, state in evidence:
            if event == name:
                kept &= states == state
        keys, inverse = np.unique(after[kept], return_inverse=True)
        leads_to = np.full(len(after), -1, dtype=np.int32)
        leads_to[kept] = inverse
        tested = [(logic.variable_node(v) if v else 0, who, len(s)) for v, who, s in groups]
        steps.append((tested, leads_to))
    return _reduce(steps, np.where(keys & _MISSED, MISS, HIT))


def _reduce(
    steps: list[tuple[list[tuple[int, Array, int]], Array]], leaves: Array
) -> DecisionDiagram:
    """From the leaves up: drop the nodes whose children are all alike, and merge equal ones."""
    levels: list[Level] = []
    size, nodes = LEAVES, leaves
    while steps:
        groups, leads_to = steps.pop()
        targets = np.append(nodes, EXCLUDED).astype(np.int32)[leads_to]
        nodes = np.empty(sum(len(who) for _, who, _ in groups), dtype=np.int32)
        for variable, who, states in groups:
            children, targets = np.split(targets, [states * len(who)])
            children = children.reshape(states, len(who))
            nodes[who] = children[0]
            matters = (children != children[0]).any(axis=0)
            if matters.any():
                children, inverse = _distinct(children[:, matters])
                nodes[who[matters]] = size + inverse
                levels.append(Level(variable, slice(size, size + children.shape[1]), children))
                size += children.shape[1]
    return DecisionDiagram(levels, int(nodes[0]))


def _distinct(children: Array) -> tuple[Array, Array]:
    inverse = np.zeros(children.shape[1], dtype=np.int64)
    for row in children:
        _, first, inverse = np.unique(inverse << 31 | row, return_index=True, return_inverse=True)
    return children[:, first], inverse


class _Frontier:
    """Where in a key the state of each event that still has effects to come is kept."""

    def __init__(self, view: View, order: Sequence[str]) -> None:
        self.view = view
        self.awaited = Counter(cause for name in order for cause in set(view.causes[name]))
        self.fields: dict[str, tuple[int, int]] = {}
        self.taken = _MISSED

    def reserve(self, name: str) -> bool:
        mask = (1 << (len(self.view.nodes[name].states) - 1).bit_length()) - 1
        for shift in range(_KEY_BITS - mask.bit_length()):
            if not self.taken & mask << shift:
                self.fields[name] = shift, mask
                self.taken |= mask << shift
                return True
        return False

    def advance(self, name: str, keys: Array, states: Array) -> Array:
        causes = set(self.view.causes[name])
        self.awaited.subtract(causes)
        keys = keys | states.astype(np.int64) << self.fields[name][0]
        for event in (*causes, name):
            if not self.awaited[event]:
                shift, mask = self.fields.pop(event)
                self.taken ^= mask << shift
        return np.asarray(keys & self.taken)

    def _state(self, name: str, keys: Array) -> Array:
        shift, mask = self.fields[name]
        return keys >> shift & mask

    def _occurs(self, name: str, keys: Array) -> Array:
        return np.equal(self._state(name, keys), self.view.nodes[name].failed_index or 0)

    def branches(self, name: str, keys: Array) -> list[tuple[Variable | None, Array, Array]]:
        """Each variable that decides the event, the nodes that test it, and the states that follow."""
        event = self.view.nodes[name]
        everyone = np.arange(len(keys))
        if isinstance(event, Gate | House | Intermediate):
            states = np.equal(self._fires(name, event, keys), event.failed_index == 1)
            return [(None, everyone, states[None, :])]
        case = np.zeros(len(keys), dtype=np.int64)
        for source in event.inputs if isinstance(event, Table) else ():
            case = case * len(self.view.nodes[source].states) + self._state(source, keys)
        variables = selectors(self.view, name)
        selector_of = np.empty(len(self.view.rows(name)), dtype=np.int32)
        for number, cases in enumerate(variables.values()):
            selector_of[cases] = number
        selector = selector_of[case]
        counts = np.bincount(selector, minlength=len(variables))
        members = np.split(np.argsort(selector, kind="stable"), counts.cumsum()[:-1])
        return [
            (
                variable,
                who,
                np.broadcast_to(np.c_[[*variable.states]], (len(variable.states), len(who))),
            )
            for variable, who in zip(variables, members, strict=True)
            if len(who)
        ]

    def _fires(self, name: str, event: Gate | House | Intermediate, keys: Array) -> Array:
        if isinstance(event, House):
            return np.full(len(keys), event.value)
        if isinstance(event, Intermediate):
            active = [
                self._occurs(link.cause, keys) & (link.p is None or self._occurs(link.title, keys))
                for link in self.view.links_into[name]
            ]
            return np.asarray(np.any(active, axis=0))
        count = np.sum([self._occurs(source, keys) for source in event.inputs], axis=0)
        if event.kind == "xor":
            return np.asarray(count % 2 == 1)
        needed = len(event.inputs) if event.kind in ("and", "nand") else event.k or 1
        return np.asarray((count >= needed) != (event.kind in ("not", "nand", "nor")))
