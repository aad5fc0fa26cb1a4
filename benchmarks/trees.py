"""The section of the benchmark on fault trees, beside SCRAM where that is installed."""

import gzip
import json
import math
import shutil
from xml.etree import ElementTree

from measure import BPNC, heading, medians, once, row

NOT_READ = ("hipps",)  # it has periodic tests
PATIENCE = 20  # seconds for SCRAM
# SCRAM ranks only the events in its cut sets, so each tree has the size of cut set that gives many and is still quick.
RANKED = {"chinese": 10, "baobab1": 10, "edfpa15o": 3, "edfpa14p": 3, "edf9203": 2}
MEASURES = {"birnbaum": "MIF", "criticality": "CIF", "raw": "RAW", "rrw": "RRW"}
SIX_DIGITS = 5.001e-6


def ours(command, path, top):
    return BPNC, command, path, "--var", top, "--max-memory", "4G", "--json"


def scram(path, *options):
    return "timeout", PATIENCE, "scram", "--bdd", "--probability", "true", "--ccf", "true", *options, path


def seconds_of(run):
    return f"over {PATIENCE}" if run.seconds >= PATIENCE and run.failure else run.failure or run.seconds


def top_events(bench, trees, answers):
    heading("Fault trees", "tree", "gates", "top event", "bpnc s", "MB", "SCRAM s")
    known = []
    for name, path in trees.items():
        top, expected = answers[name]["top"], answers[name]["probability"]
        [run] = medians(ours("marginal", path, top))
        probability = math.nan if run.failure else run.json()["marginals"][top]["true"]
        theirs = seconds_of(*medians(scram(path, "--limit-order", 1))) if shutil.which("scram") else ""
        gates = path.read_text(encoding="utf-8").count("<define-gate")
        row(name, f"{gates:,}", f"{probability:.6g}", run.failure or run.seconds, run.megabytes, theirs)
        if expected is not None:
            bench.agree(f"the top event of {name}", abs(probability / expected - 1), SIX_DIGITS)
            known.append(run)
    bench.target("tree time", max(run.seconds for run in known), *known)
    bench.target("tree memory", max(run.megabytes for run in known), *known)


def importance(bench, trees, answers):
    heading("Importance", "tree", "events", "bpnc s", "SCRAM s", "events compared", "largest difference")
    matching = 0
    for name, order in RANKED.items():
        options = "--importance", "true", "--limit-order"
        run, timed = medians(ours("importance", trees[name], answers[name]["top"]), scram(trees[name], *options, 1))
        events = {event["variable"]: event for event in run.json()["events"]}
        report = ElementTree.fromstring(once(*scram(trees[name], *options, order), keep=2**28).output)
        theirs = report.findall(".//importance/basic-event")
        difference = max(
            abs(events[event.get("name")][key] / float(event.get(their_key)) - 1)
            for event in theirs
            for key, their_key in MEASURES.items()
        )
        row(name, str(len(events)), run.seconds, seconds_of(timed), str(len(theirs)), f"{difference:.0e}")
        bench.agree(f"the importance of the events of {name}", difference, SIX_DIGITS)
        matching += difference <= SIX_DIGITS
    bench.target("importance", matching)


def faulttrees(bench):
    folder = bench.folder.parent / "faulttrees"
    if not folder.is_dir():
        return
    answers, trees = json.loads((folder / "answers.json").read_text()), {}
    for name in sorted(answers.keys() - NOT_READ):
        trees[name] = bench.scratch / f"{name}.xml"  # SCRAM is given no gzip
        trees[name].write_bytes(gzip.decompress((folder / f"{name}.xml.gz").read_bytes()))
    top_events(bench, trees, answers)
    if shutil.which("scram"):
        importance(bench, trees, answers)
    else:
        print("\nImportance is not compared, as SCRAM is not installed. Debian has it as `scram`.")


SECTIONS = {"faulttrees": faulttrees}
