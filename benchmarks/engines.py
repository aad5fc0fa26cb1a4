"""All posteriors of one BIF file by one engine, as the short script that a user of that engine would write.

    python engines.py ENGINE FILE [EVIDENCE.json]

It prints JSON, with the seconds for loading and for the first question. It imports nothing that it does not
need, because its whole run is timed too.
"""

import json
import sys
import time


def bpnc_engine():
    import bpnc

    model = bpnc.parse("network n {} variable A { type discrete [1] { a }; } probability (A) { table 1; }")
    model.marginals(), model.joint()  # these import all that a question needs
    return bpnc.load, lambda model, given: dict(model.marginals(given=given))


def pyagrum_engine():
    import pyagrum

    def ask(network, given):
        engine = pyagrum.LazyPropagation(network)
        engine.setEvidence(given)
        engine.makeInference()
        variables = (network.variable(node) for node in network.nodes())
        return {v.name(): dict(zip(v.labels(), engine.posterior(v.name()).tolist())) for v in variables}

    return pyagrum.loadBN, ask


def pgmpy_engine():
    from pgmpy.inference import VariableElimination
    from pgmpy.readwrite import BIFReader

    def ask(network, given):
        engine = VariableElimination(network)
        factors = {v: engine.query([v], given, show_progress=False) for v in network.nodes() if v not in given}
        return {v: dict(zip(factor.state_names[v], factor.values.tolist())) for v, factor in factors.items()}

    return lambda path: BIFReader(path).get_model(), ask


def main(engine, path, evidence=None):
    load, ask = {"bpnc": bpnc_engine, "pyagrum": pyagrum_engine, "pgmpy": pgmpy_engine}[engine]()
    given = {}
    if evidence:
        with open(evidence) as stream:
            given = json.load(stream)
    start = time.perf_counter()
    model = load(path)
    loaded = time.perf_counter()
    marginals = ask(model, given)
    print(json.dumps({"load": loaded - start, "question": time.perf_counter() - loaded, "marginals": marginals}))


if __name__ == "__main__":
    main(*sys.argv[1:])
