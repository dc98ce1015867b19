"""Names that pgmpy and pyAgrum both accept in BIF, and the way back to the original ones."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from bridge.network import properties
from bridge.network.tables import Network, Variable

_NAMES = "bridge_names"
#: What BIF tools call a network that has no name.
_NAMELESS = "unknown"
_LONGEST = 200
_IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_WHOLE_NUMBER = re.compile(r"[0-9]{1,9}")
# pgmpy looks for keywords inside names too: `table1` starts a table.
_KEYWORD = re.compile(
    r"property|(table|default)(?=[0-9eE])"
    r"|^(network|variable|probability|type|discrete|table|default)$"
)


def identifier(name: str) -> str:
    """The nearest name that is safe; two names can have the same one."""
    if not _IDENTIFIER.fullmatch(name):
        name = "_".join(re.findall(r"[A-Za-z0-9_]+", name)) or "name"
        name = name if _IDENTIFIER.fullmatch(name) else f"_{name}"
    return _KEYWORD.sub(lambda word: word[0].capitalize(), name[:_LONGEST])


def _distinct(wanted: Mapping[str, str]) -> dict[str, str]:
    """The wanted names, numbered where they differ only in case. Unchanged ones choose first."""
    chosen: dict[str, str] = {}
    taken: set[str] = set()
    clashes: Counter[str] = Counter()
    for name in sorted(wanted, key=lambda name: wanted[name] != name):
        safe = stem = wanted[name]
        while safe.lower() in taken:
            clashes[stem.lower()] += 1
            safe = f"{stem}_{clashes[stem.lower()] + 1}"
        chosen[name] = safe
        taken.add(safe.lower())
    return chosen


def with_safe_names(network: Network) -> Network:
    names = _distinct({name: identifier(name) for name in network.variables})
    variables = {}
    for name, variable in network.variables.items():
        states = _distinct(
            {s: s if _WHOLE_NUMBER.fullmatch(s) else identifier(s) for s in variable.states}
        )
        changes = {"name": _changed({name: names[name]}), "states": _changed(states)}
        record = {part: changed for part, changed in changes.items() if changed}
        variables[names[name]] = Variable(
            names[name],
            tuple(states[state] for state in variable.states),
            tuple(names[parent] for parent in variable.parents),
            variable.table,
            {**(properties.encoded(_NAMES, record) if record else {}), **variable.properties},
        )
    title = identifier(network.name or _NAMELESS)
    # Outside a block, pgmpy takes either word for the start of one.
    return Network(variables, re.sub("variable|probability", lambda w: w[0].title(), title))


def _changed(safe: Mapping[str, str]) -> dict[str, str]:
    return {new: old for old, new in safe.items() if new != old}


def with_original_names(network: Network) -> Network:
    """The same variables in the same order. What was renamed since keeps its new name."""
    title = "" if network.name == _NAMELESS else network.name
    records = {n: properties.decoded(v.properties, _NAMES) for n, v in network.variables.items()}
    if not any(records.values()):
        return Network(network.variables, title)
    originals = _originals((name, record.get("name")) for name, record in records.items())
    names = dict(zip(records, originals, strict=True))
    variables = {}
    for name, variable in network.variables.items():
        variables[names[name]] = Variable(
            names[name],
            _originals((state, records[name].get("states")) for state in variable.states),
            tuple(names[parent] for parent in variable.parents),
            variable.table,
            variable.properties,
        )
    return Network(variables, title)


def _originals(written: Iterable[tuple[str, object]]) -> tuple[str, ...]:
    pairs = []
    for name, record in written:
        original = record.get(name) if isinstance(record, dict) else None
        pairs.append((name, original if original and isinstance(original, str) else name))
    clash = len({original for _, original in pairs}) < len(pairs)
    return tuple(name if clash else original for name, original in pairs)
