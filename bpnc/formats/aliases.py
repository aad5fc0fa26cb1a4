"""Stand-ins for names that a format cannot hold.

Another tool sees the stand-in. The real name goes into a property of the node, which bpnc reads back.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence

from bpnc.base.names import listing, nfc, quoted
from bpnc.document import Document
from bpnc.errors import warn
from bpnc.network import Table, Valuation

PROPERTY = "bpnc_names"


def is_identifier(name: str) -> bool:
    return re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) is not None


def identifier(name: str, prefix: str) -> str:
    """An ASCII identifier that resembles `name`."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    plain = re.sub(r"[^A-Za-z0-9_]+", "_", plain)
    return plain if is_identifier(plain) else prefix + plain


def _stand_ins(names: Sequence[str], holds: Callable[[str], bool], prefix: str, key: Callable[[str], str]) -> list[str]:
    """Names that the format holds, and that differ even after `key`."""
    taken = {key(name): name for name in reversed(names) if holds(name)}
    suffixes: dict[str, int] = {}
    result = []
    for name in names:
        if not holds(name) or taken[key(name)] != name:
            name = stem = identifier(name, prefix)
            while key(name) in taken or not holds(name):
                suffixes[stem] = suffixes.get(stem, 1) + 1
                name = f"{stem}_{suffixes[stem]}"
            taken[key(name)] = ""
        result.append(name)
    return result


def record(name: str, states: Mapping[str, str]) -> str:
    """The value of the property: a real name, and the real state for each stand-in, in characters that are safe."""
    import json
    from urllib.parse import quote

    text = quote(json.dumps([name, states], separators=(",", ":")), safe="")
    return text.replace("variable", "%76ariable").replace("probability", "%70robability")


def _renamed(valuation: Valuation, names: Mapping[str, str], states: Mapping[str, Sequence[str]]) -> Valuation:
    return Valuation(
        {names[name]: tuple(states[name]) for name in valuation.states},
        {
            names[name]: Table(tuple(names[parent] for parent in table.parents), table.values)
            for name, table in valuation.tables.items()
        },
    )


def disguise(
    valuation: Valuation,
    format: str,
    holds_variable: Callable[[str], bool],
    holds_state: Callable[[str], bool],
    *,
    any_case: bool = False,
) -> tuple[Valuation, dict[str, str]]:
    """The network under names that the format holds, and for each changed variable its property's value.

    With `any_case`, a reader of the format takes variables that differ only in case for one.
    """
    names = dict(
        zip(valuation.states, _stand_ins([*valuation.states], holds_variable, "v", str.lower if any_case else str))
    )
    states = {name: _stand_ins(choices, holds_state, "s", str) for name, choices in valuation.states.items()}
    properties = {}
    changes: dict[str, None] = {}
    for name, alias in names.items():
        real = {new: old for new, old in zip(states[name], valuation.states[name]) if new != old}
        if real or alias != name:
            properties[alias] = record(name, real)
            pairs = [(alias, name), *real.items()]
            changes.update({f"{quoted(old)} as {new}": None for new, old in pairs if new != old})
    if changes:
        warn(
            f"{format} cannot hold some names, so other tools will see {listing(changes, 12)}. "
            "bpnc reads the real names back"
        )
    return _renamed(valuation, names, states), properties


def restore(document: Document, properties: Mapping[str, str] | Mapping[str | None, str]) -> Document:
    """The document under the real names that its properties record. The key None stands for the network."""
    if not properties or document.problems:
        return document
    import json
    from urllib.parse import unquote

    valuation = document.valuation
    names = {name: name for name in valuation.states}
    states = dict(valuation.states)
    try:
        for alias, value in properties.items():
            name, real = json.loads(unquote(value.strip()))
            if alias is None:
                document = document._replace(name=nfc(name))
                continue
            names[alias] = nfc(name)
            states[alias] = tuple(nfc(real.get(state, state)) for state in states[alias])
        groups = (list(names.values()), *states.values())
        if any(len(set(group)) < len(group) for group in groups):
            raise ValueError
    except (ValueError, TypeError, AttributeError, KeyError, RecursionError):
        warn(f"{document.source.name}: a {PROPERTY} property is damaged, so the names are read as they stand")
        return document
    restored = _renamed(valuation, names, states)
    return document._replace(valuation=restored, families=restored.families())
