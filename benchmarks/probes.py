"""Small jobs that need bpnc or a peer imported. Each runs in a process of its own, and prints JSON."""

import csv
import itertools
import json
import sys
import time


def describe(path):
    """A network's leaves, its first root, and one sample of its leaves."""
    import bpnc

    model = bpnc.load(path)
    above = {parent for parents in model.parents.values() for parent in parents}
    [sample] = model.sample(1, seed=0)
    root = next(name for name, parents in model.parents.items() if not parents)
    return {"root": root, "leaves": {name: sample[name] for name in model.variables if name not in above}}


def write_cases(path, count, target):
    """Sampled rows in which every leaf is observed."""
    import bpnc

    leaves = list(describe(path)["leaves"])
    with open(target, "w", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(leaves)
        writer.writerows([row[leaf] for leaf in leaves] for row in bpnc.load(path).sample(int(count), seed=1))


def pyagrum_rows(path, cases, variable, count):
    """The seconds for each row with one reused engine. Loading and reading the rows are not counted."""
    import pyagrum

    with open(cases, newline="") as stream:
        rows = list(itertools.islice(csv.DictReader(stream), int(count)))
    engine = pyagrum.LazyPropagation(pyagrum.loadBN(path))
    engine.addTarget(variable)
    answers = []
    start = time.perf_counter()
    for row in rows:
        engine.updateEvidence(row)
        engine.makeInference()
        answers.append(engine.posterior(variable).tolist())
    return {"each": (time.perf_counter() - start) / len(rows), "answers": answers}


def exchange(path, folder):
    """How far each peer's priors are from ours, when it reads each file that we write."""
    import engines

    import bpnc

    model = bpnc.load(path)
    ours = model.marginals()
    from pgmpy import readwrite

    pyagrum_load, pyagrum_ask = engines.pyagrum_engine()
    pgmpy_ask = engines.pgmpy_engine()[1]
    readers = {"bif": "BIFReader", "bifxml": "XMLBIFReader", "net": "NETReader", "xdsl": "XDSLReader"}
    found = {}
    for extension, reader in readers.items():
        target = f"{folder}/exchange.{extension}"
        model.convert(target)
        theirs = {"pgmpy": pgmpy_ask(getattr(readwrite, reader)(target).get_model(), {})}
        if extension != "xdsl":  # pyAgrum reads XDSL in an order of its own
            theirs["pyagrum"] = pyagrum_ask(pyagrum_load(target), {})
        found[extension] = {
            peer: max(abs(answer[name][state] - p) for name in ours for state, p in ours[name].items())
            for peer, answer in theirs.items()
        }
    return found


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
