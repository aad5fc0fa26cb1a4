"""The networks of pgmpy and pyAgrum, as objects. A peer is imported only when one of its networks is made."""

from __future__ import annotations

from importlib import import_module
from typing import Any

import numpy as np

from bpnc.base import arguments
from bpnc.base.names import quoted
from bpnc.drafts.building import built
from bpnc.errors import Error, UsageError
from bpnc.formats.flat import flattened
from bpnc.network import Network


def _peer(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise UsageError(f"this needs {package}, which is not installed: pip install {package}") from None


def from_pgmpy(network: Any) -> Network:
    """A variable that has no table yet gets `?`. Each table may list a parent's states in an order of its own."""
    if isinstance(network, type) or not all(hasattr(network, name) for name in ("cpds", "nodes", "get_parents")):
        raise arguments.wrong("the network", "a DiscreteBayesianNetwork of pgmpy", network)
    cpds = {cpd.variable: cpd for cpd in network.cpds}
    if odd := [name for name, cpd in cpds.items() if not hasattr(cpd, "state_names")]:
        raise Error(f"{quoted(str(odd[0]))} has no discrete table, and bpnc reads only those")
    named = {variable: states for cpd in cpds.values() for variable, states in cpd.state_names.items()}
    named.update((name, cpd.state_names[name]) for name, cpd in cpds.items())
    parents = {
        name: cpds[name].variables[1:] if name in cpds else network.get_parents(name) for name in network.nodes()
    }
    tables = {}
    for name, cpd in cpds.items():
        if set(parents[name]) != set(network.get_parents(name)):
            raise Error(f"the table of {quoted(str(name))} has other parents than the graph gives it")
        values = np.moveaxis(np.asarray(cpd.values), 0, -1)
        for axis, parent in enumerate(parents[name]):
            own, size = list(cpd.state_names[parent]), len(named[parent])
            if len(own) != size or (set(own) != set(named[parent]) and own != [*range(size)]):
                raise Error(f"the table of {quoted(str(name))} has other states for {quoted(str(parent))} than its own")
            if set(own) == set(named[parent]):
                values = values.take([*map(own.index, named[parent])], axis)
        tables[name] = values
    text = {name: str(name) for name in parents}
    if len(set(text.values())) < len(text):
        raise Error("two variables of the network print alike")
    return built(
        {text[name]: [*map(str, named.get(name, ()))] for name in text},
        {text[name]: [text[parent] for parent in above] for name, above in parents.items()},
        {text[name]: values for name, values in tables.items()},
        str(network.name or ""),
        normalize=False,
    )


def from_pyagrum(network: Any) -> Network:
    """A table that is still all zeros becomes `?`."""
    if isinstance(network, type) or not hasattr(network, "cpt") or hasattr(network, "isDecisionNode"):
        raise arguments.wrong("the network", "a BayesNet of pyAgrum", network)
    cpts = {network.variable(node).name(): network.cpt(node) for node in sorted(network.nodes())}
    return built(
        {name: cpt.variable(0).labels() for name, cpt in cpts.items()},
        {name: cpt.names[:0:-1] for name, cpt in cpts.items()},
        {name: cpt.toarray() for name, cpt in cpts.items() if cpt.max() > 0},
        network.propertyWithDefault("name", ""),
        normalize=False,
    )


def to_pgmpy(network: Network) -> Any:
    made = _peer("pgmpy.models").DiscreteBayesianNetwork()
    made.name, tables = network.name, flattened(network, "pgmpy").tables()
    made.add_nodes_from(tables)
    made.add_edges_from([(parent, name) for name, table in tables.items() for parent in table.parents])
    for name, table in tables.items():
        states = {variable: [*network.states[variable]] for variable in (name, *table.parents)}
        *sizes, size = table.values.shape
        made.add_cpds(
            _peer("pgmpy.factors.discrete").TabularCPD(name, size, table.rows().T, [*table.parents], sizes, states)
        )
    return made


def to_pyagrum(network: Network) -> Any:
    pyagrum = _peer("pyagrum")
    made, tables = pyagrum.BayesNet(network.name), flattened(network, "pyAgrum").tables()
    try:
        number = {name: made.add(pyagrum.LabelizedVariable(name, name, [*own])) for name, own in network.states.items()}
        for name, table in tables.items():
            for parent in reversed(table.parents):
                made.addArc(number[parent], number[name])
            made.cpt(number[name]).fillWith(table.values.ravel().tolist())
    except pyagrum.GumException as error:
        raise Error(f"pyAgrum cannot hold this network: {error}") from None
    return made
