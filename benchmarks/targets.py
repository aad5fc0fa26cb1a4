"""What bpnc aims for, and the report on it that ends a run of the benchmark."""

import operator
from typing import NamedTuple

from measure import figure, heading, row

_RELATIONS = {"at least": operator.ge, "over": operator.gt, "at most": operator.le, "under": operator.lt}


class Target(NamedTuple):
    measure: str
    relation: str
    limit: float

    def goal(self):
        return f"{self.relation} {self.limit:,g}"

    def is_met(self, value):
        return _RELATIONS[self.relation](value, self.limit)


# Ten times the size may cost 13 times as much, and what should not grow at all 1.2 times, to allow for noise.
TARGETS = {
    "inference": {
        "heavy mean": Target("heavy networks: pyAgrum's time over ours, geometric mean", "at least", 20),
        "heavy lowest": Target("heavy networks: the same, at its lowest", "at least", 3),
        "link memory": Target("link: peak MB", "under", 1000),
        "link time": Target("link: pyAgrum's time on munin over ours on link", "over", 1),
        "munin1 memory": Target("munin1: our peak memory over pyAgrum's", "at most", 0.5),
    },
    "process": {
        "large files": Target("process, files over 1 MB: our time over pyAgrum's, at worst", "at most", 1),
        "small files": Target("process, other files: our time over pyAgrum's, at worst", "at most", 1.3),
        "pgmpy": Target("process: pgmpy's time over ours, at worst", "at least", 10),
    },
    "root": {"root": Target("a root of munin: time over that of loading", "under", 1.2)},
    "scaling": {
        "chain time": Target("chain: growth of time", "at most", 13),
        "chain memory": Target("chain: growth of memory", "at most", 13),
        "star time": Target("star: growth of time", "at most", 13),
        "star memory": Target("star: growth of memory", "at most", 13),
    },
    "batch": {
        "batch mean": Target("batch: pyAgrum's time over ours, geometric mean", "at least", 30),
        "batch native": Target("batch, natively: the same", "at least", 100),
        "batch memory": Target("batch: growth of memory at ten times the rows", "under", 1.2),
    },
    "memory": {
        "limited time": Target("munin1: time in 512M over time unlimited", "at most", 3),
        "limited peak": Target("peak MB with `--max-memory 512M`, at worst", "at most", 712),
    },
    "often": {
        "small plain mean": Target("small networks, asked often: the ratio's geometric mean", "at least", 6),
        "small plain lowest": Target("small networks, asked often: the lowest ratio", "at least", 1.5),
        "small native mean": Target("small networks, natively: the ratio's geometric mean", "at least", 40),
        "small native lowest": Target("small networks, natively: the lowest ratio", "at least", 10),
        "middle plain mean": Target("larger networks, asked often: the ratio's geometric mean", "at least", 4),
        "middle plain lowest": Target("larger networks, asked often: the lowest ratio", "at least", 1.5),
        "middle native mean": Target("larger networks, natively: the ratio's geometric mean", "at least", 25),
        "middle native lowest": Target("larger networks, natively: the lowest ratio", "at least", 8),
        "build alarm": Target("the native build of alarm: seconds", "at most", 3),
        "build munin4": Target("the native build of munin4: seconds", "at most", 20),
    },
    "wide": {
        "BN_77": Target("BN_77: seconds for the evidence", "under", 66),
        "wide gain": Target("wide evidence: the time of release 0.1.0 over ours, geometric mean", "at least", 3),
        "linkage_15": Target("linkage_15: seconds for all marginals", "under", 66),
        "markov": Target("other Markov networks: the same, at worst", "under", 11),
        "estimate": Target("BN_70 and BN_73: seconds to estimate all marginals", "under", 10),
    },
    "page": {"click": Target("a click on hepar2: ms", "under", 55)},
    "analysis": {
        "sensitivity": Target("sensitivity: time over that of all posteriors, at worst", "at most", 6),
        "next": Target("next: time over that of all posteriors, at worst", "at most", 6),
    },
    "language": {
        "or": Target("a noisy-OR of 500 causes: seconds", "under", 1),
        "count": Target("at least 3 of 200: seconds", "under", 1),
        "loop time": Target("hidden Markov model: time of the loop over that of the flat file", "at most", 1),
        "loop memory": Target("hidden Markov model: memory of the loop over that of the flat file", "at most", 1),
        "steps time": Target("hidden Markov model: growth of time", "at most", 13),
        "steps memory": Target("hidden Markov model: growth of memory", "at most", 13),
    },
    "fitting": {
        "EM": Target("a step of EM: pyAgrum's time over ours", "at least", 50),
        "EM native": Target("a step of EM: our time over that of native code", "at least", 5),
        "fit time": Target("fit: growth of time at ten times the rows", "at most", 13),
        "fit memory": Target("fit: growth of memory from 100,000 rows to a million", "under", 1.2),
        "predict": Target("predict: time over that of batch", "at most", 1),
    },
    "sequences": {
        "filter time": Target("filter: growth of time from 100,000 rows to a million", "at most", 13),
        "filter memory": Target("filter: growth of memory from 100,000 rows to a million", "under", 1.2),
        "EM on sequences": Target("a step of EM on 200 sequences: seconds", "under", 1),
        "intervals": Target("intervals for all of alarm: seconds", "under", 2),
    },
    "numbers": {
        "normal": Target("a normal variable around two parents, of 50 bins each: seconds", "under", 2),
        "long sum": Target("a sum of 20 variables of 50 bins: seconds", "under", 2),
    },
    "learning": {
        "BIC": Target("learning: how often a method of pyAgrum has a better BIC", "at most", 0),
        "wrong arcs": Target("learning: our wrong arcs over those of pyAgrum's best method", "at most", 0.85),
        "learning time": Target("learning: our time over that of MIIC, geometric mean", "at most", 1),
        "andes": Target("learning andes: seconds", "under", 30),
        "learning rows": Target("learning: growth of time at ten times the rows, at worst", "at most", 13),
        "iris": Target("iris: accuracy in 10 folds", "over", 0.92),
        "wine": Target("wine: the same", "over", 0.95),
        "breast cancer": Target("breast cancer: the same", "over", 0.94),
        "noise": Target("pure noise: distance of the accuracy from one half", "under", 0.035),
    },
    "faulttrees": {
        "tree time": Target("fault trees with a known answer: seconds, at worst", "under", 10),
        "tree memory": Target("fault trees with a known answer: peak MB, at worst", "under", 4096),
        "importance": Target("fault trees whose importance matches that of SCRAM", "at least", 3),
    },
}
"""By the section that measures them, and then by the key under which it does."""


def report(sections, measured):
    """Every target of the sections, and then once more those that are missed. A failed run is given as its text."""
    targets = {key: target for section in sections for key, target in TARGETS.get(section, {}).items()}
    if not targets:
        return
    heading("Targets", "measure", "goal", "measured", "result")
    missed, unmeasured = [], []
    for key, target in targets.items():
        value = measured.get(key)
        if value is None:
            row(target.measure, target.goal(), "", "not measured")
            unmeasured.append(f"NOT MEASURED {target.measure}")
        elif isinstance(value, str) or not target.is_met(value):
            row(target.measure, target.goal(), value, "**MISSED**")
            missed.append(f"MISSED {target.measure}: {figure(value)}, and the goal is {target.goal()}")
        else:
            row(target.measure, target.goal(), value, "met")
    met = len(targets) - len(missed) - len(unmeasured)
    print(
        "", *unmeasured, *missed, f"Targets: {met} met, {len(missed)} missed, {len(unmeasured)} not measured.", sep="\n"
    )
