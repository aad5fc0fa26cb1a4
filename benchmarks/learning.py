"""The section of the benchmark on learning arcs. As a script, it is one of the processes that the section measures."""

import json
import math
import random
import sys
import time
import warnings
from collections import Counter
from itertools import product

from measure import BPNC, geometric_mean, heading, medians, once, row, script

NETWORKS = ("child", "insurance", "alarm", "hailfinder", "hepar2", "win95pts")
METHODS = {"MIIC": None, "hill climbing": "useGreedyHillClimbing", "tabu search": "useLocalSearchWithTabuList"}
TABLES = {"iris": "iris", "wine": "wine", "breast cancer": "breast_cancer"}
ROWS = 10_000


def write_rows(network, rows, path):
    """With the columns shuffled. One that never varies is left out, as pyAgrum refuses it. Gives the true arcs."""
    import bpnc

    model = bpnc.load(network)
    frame = model.sample(int(rows), seed=0).to_frame()
    columns = [name for name in frame if frame[name].nunique() > 1]
    random.Random(0).shuffle(columns)
    frame[columns].to_csv(path, index=False)
    return [(parent, child) for child in columns for parent in model.parents[child] if parent in columns]


def write_table(name, path):
    from sklearn import datasets

    getattr(datasets, f"load_{name}")(as_frame=True).frame.to_csv(path, index=False)


def write_noise(path):
    import numpy as np
    import pandas as pd

    generator = np.random.default_rng(0)
    frame = pd.DataFrame(generator.normal(size=(2000, 20))).add_prefix("x")
    frame.assign(target=generator.permutation(np.arange(2000) % 2)).to_csv(path, index=False)


def bic_of(path, arcs):
    """Counted here, the same way for every tool."""
    import csv

    with open(path, newline="", encoding="utf-8") as stream:
        columns = {title: cells for title, *cells in zip(*csv.reader(stream))}
    rows, total = len(next(iter(columns.values()))), 0

    def concentration(names):
        counts = Counter(zip(*map(columns.get, names))).values() if names else [rows]
        return math.fsum(count * math.log(count) for count in counts)

    for child, cells in columns.items():
        parents = [parent for parent, other in arcs if other == child]
        parameters = (len(set(cells)) - 1) * math.prod(len(set(columns[parent])) for parent in parents)
        total += concentration([*parents, child]) - concentration(parents) - parameters * math.log(rows) / 2
    return total


def ours(path):
    """From the file to a network with its tables, once the modules are loaded."""
    import bpnc

    bpnc.learn([{"A": "yes"}, {"A": "no"}])
    start = time.perf_counter()
    learned = bpnc.learn(path)
    seconds, arcs = time.perf_counter() - start, [arc[:2] for arc in learned.arcs]
    return {"seconds": seconds, "arcs": arcs, "bic": bic_of(path, arcs), "reported": learned.bic}


def pyagrum(path, method):
    import pyagrum as gum

    start = time.perf_counter()
    learner = gum.BNLearner(path, ["?"], False)
    if METHODS[method]:
        getattr(learner, METHODS[method])()
        learner.useScoreBIC()
    learner.useSmoothingPrior(1e-9)  # with none it refuses a row of a table that has no data
    network = learner.learnBN()
    seconds = time.perf_counter() - start
    arcs = [(network.variable(parent).name(), network.variable(child).name()) for parent, child in network.arcs()]
    return {"seconds": seconds, "arcs": arcs, "bic": bic_of(path, arcs)}


def process(function, *arguments):
    return script("learning.py", function.__name__, *arguments)


def timed(*commands):
    return [run.json() for run in medians(*commands, key=lambda run: run.json()["seconds"])]


def sampled(bench, name, rows=ROWS):
    path = bench.scratch / f"{name}-{rows}.csv"
    return path, once(*process(write_rows, bench.files[name], rows, path)).json()


def wrong_arcs(found, true):
    return len({*map(frozenset, found)} ^ {*map(frozenset, true)})


def against_pyagrum(bench):
    heading("Learning arcs", "network", "BIC", *METHODS, "wrong arcs", "theirs", "bpnc s", "MIIC s")
    leads, ratios, wrong = [], [], Counter()
    for name in [name for name in NETWORKS if name in bench.files]:
        path, true = sampled(bench, name)
        own, *theirs = timed(process(ours, path), *(process(pyagrum, path, method) for method in METHODS))
        bench.agree(f"the BIC of {name}", abs(own["reported"] / own["bic"] - 1), 1e-9)
        behind = [round(own["bic"] - other["bic"], 3) for other in theirs]
        errors = [wrong_arcs(result["arcs"], true) for result in (own, *theirs)]
        figures = f"{own['bic']:,.0f}", *(f"{-gap + 0.0:,.0f}" for gap in behind), str(errors[0])
        row(name, *figures, ", ".join(map(str, errors[1:])), own["seconds"], theirs[0]["seconds"])
        leads += behind
        ratios.append(own["seconds"] / theirs[0]["seconds"])
        wrong.update(dict(zip(("bpnc", *METHODS), errors)))
    if ratios:
        bench.target("BIC", sum(lead < 0 for lead in leads))
        bench.target("wrong arcs", wrong["bpnc"] / max(1, min(map(wrong.get, METHODS))))
        bench.target("learning time", geometric_mean(ratios))


def larger(bench):
    heading("Learning from more", "data", "s", "MB")
    seconds = {}
    for name, rows in (("andes", ROWS), *product(("alarm", "hailfinder", "win95pts"), (ROWS, 10 * ROWS))):
        if name in bench.files:
            [run] = medians((BPNC, "learn", sampled(bench, name, rows)[0], "-o", bench.scratch / "learned.bn"))
            row(f"{name}, {rows:,} rows", run.failure or run.seconds, run.megabytes)
            seconds[name, rows] = math.inf if run.failure else run.seconds
    bench.target("andes", seconds.get(("andes", ROWS)))
    growths = [seconds[name, rows] / seconds[name, ROWS] for name, rows in seconds if rows > ROWS]
    bench.target("learning rows", max(growths, default=None))


def predicting(bench):
    heading("Learning to predict", "table", "accuracy", "log loss", "s")
    path = bench.scratch / "table.csv"
    for title, writer in (*((title, (write_table, name)) for title, name in TABLES.items()), ("noise", (write_noise,))):
        once(*process(*writer, path))
        run = once(BPNC, "learn", path, "--target", "target", "--folds", 10, "--json")
        score = run.json()["score"]
        row(title, score["accuracy"], score["log_loss"], run.seconds)
        bench.target(title, abs(score["accuracy"] - 0.5) if title == "noise" else score["accuracy"])


def learning(bench):
    against_pyagrum(bench)
    larger(bench)
    predicting(bench)


SECTIONS = {"learning": learning}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
