"""Stand-ins for names that a format cannot hold.

Another tool sees the stand-in. The real name goes into a property of the node, which bpnc reads back.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence

from bpnc.base.names import listing, nfc, quoted
from bpnc.document import Document
from bpnc.drafts.draft import document_of
from bpnc.drafts.renaming import renamed
from bpnc.errors import warn
from bpnc.network import Network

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


def _renamed(network: Network, names: Mapping[str, str], states: Mapping[str, Sequence[str]]) -> Network:
    return renamed(network._replace(states={name: tuple(states[name]) for name in network.states}), names.__getitem__)


def disguise(
    network: Network,
    format: str,
    holds_variable: Callable[[str], bool],
    holds_state: Callable[[str], bool],
    *,
    any_case: bool = False,
) -> tuple[Network, dict[str, str]]:
    """The network under names that the format holds, and for each changed variable its property's value.

    With `any_case`, a reader of the format takes variables that differ only in case for one.
    """
    every = {**network.states, **dict.fromkeys(network.utilities, ())}
    names = dict(zip(every, _stand_ins([*every], holds_variable, "v", str.lower if any_case else str)))
    states = {name: _stand_ins(choices, holds_state, "s", str) for name, choices in every.items()}
    properties = {}
    changes: dict[str, None] = {}
    for name, alias in names.items():
        real = {new: old for new, old in zip(states[name], every[name]) if new != old}
        if real or alias != name:
            properties[alias] = record(name, real)
            pairs = [(alias, name), *real.items()]
            changes.update({f"{quoted(old)} as {new}": None for new, old in pairs if new != old})
    if changes:
        warn(
            f"{format} cannot hold some names, so other tools will see {listing(changes, 12)}. "
            "bpnc reads the real names back"
        )
    return _renamed(network, names, states), properties


def restore(document: Document, properties: Mapping[str, str] | Mapping[str | None, str]) -> Document:
    """The document under the real names that its properties record. The key None stands for the network."""
    if not properties or document.problems:
        return document
    import json
    from urllib.parse import unquote

    network = document.modelled()
    states = {**network.states, **dict.fromkeys(network.utilities, ())}
    names = {name: name for name in states}
    try:
        for alias, value in properties.items():
            name, real = json.loads(unquote(value.strip()))
            if alias is None:
                network = network._replace(name=nfc(name))
                continue
            names[alias] = nfc(name)
            states[alias] = tuple(nfc(real.get(state, state)) for state in states[alias])
        groups = (list(names.values()), *states.values())
        if any(len(set(group)) < len(group) for group in groups):
            raise ValueError
    except (ValueError, TypeError, AttributeError, KeyError, RecursionError):
        warn(f"{document.source.name}: a {PROPERTY} property is damaged, so the names are read as they stand")
        return document
    return document_of(_renamed(network, names, states), document.source)
