"""The sections of the benchmark on the language, fitting, analysis and the page. Each takes the running `Bench`."""

import json
import math
import shutil
import subprocess
from itertools import pairwise

from measure import BPNC, HERE, distance, heading, medians, once, probe, row, script

TOLERANCE = 1e-9


def _wide(bench, name, count, definition):
    causes = [f"C{i}" for i in range(count)]
    lines = [f"var Y, {', '.join(causes)}: yes, no", *(f"P({cause}) = 0.01, 0.99" for cause in causes)]
    path = bench.scratch / f"{name}.bn"
    path.write_text("\n".join([*lines, definition(causes)]))
    return BPNC, "marginal", path, "--given", "Y=yes", "--json"


def _noisy_or(causes):
    return f"P(Y = yes | {', '.join(causes)}) = noisy_or {{ {'; '.join(f'{c} = yes: 0.2' for c in causes)} }}"


def _at_least_3(causes):
    return f"Y := if count({', '.join(f'{cause} == yes' for cause in causes)}) >= 3 then yes else no"


def _hidden_markov(bench, steps, flat=False):
    path, seen = HERE.parent / "samples/weather.bn", bench.scratch / f"seen{steps}.json"
    seen.write_text(json.dumps({f"Umbrella[{t}]": ["yes", "no"][t % 3 == 0] for t in range(1, steps + 1)}))
    question = "--given-file", seen, "--json"
    if not flat:
        return BPNC, "marginal", path, "--set", f"T={steps}", *question
    medians((BPNC, "convert", path, bench.scratch / "flat.bn", "--set", f"T={steps}"))
    return BPNC, "marginal", bench.scratch / "flat.bn", *question


def language(bench):
    heading("Gates and loops: all posteriors, the whole process", "model", "s", "MB")
    few = sum(math.comb(200, k) * 0.01**k * 0.99 ** (200 - k) for k in range(3))
    for what, command, evidence in (
        ("a noisy-OR of 500 causes", _wide(bench, "or", 500, _noisy_or), 1 - 0.998**500),
        ("at least 3 of 200", _wide(bench, "count", 200, _at_least_3), 1 - few),
    ):
        [run] = medians(command)
        row(what, run.seconds, run.megabytes)
        bench.agree(what, abs(run.json()["log_evidence"] - math.log(evidence)), TOLERANCE)
        bench.target(f"{what}: seconds", "under 1", run.seconds, run.seconds < 1)
    commands = _hidden_markov(bench, 1000), _hidden_markov(bench, 10_000), _hidden_markov(bench, 10_000, flat=True)
    short, loop, flat = runs = medians(*commands)
    for what, run in zip(("1,000 steps", "10,000 steps", "10,000 steps, written flat"), runs):
        row(f"a hidden Markov model of {what}", run.seconds, run.megabytes)
    bench.agree("loop and flat", distance(loop.json()["marginals"], flat.json()["marginals"]), TOLERANCE)
    for unit, index in (("time", 0), ("memory", 1)):
        share, growth = loop[index] / flat[index], loop[index] / short[index]
        bench.target(
            f"hidden Markov model: {unit} of the loop over that of the flat file", "at most 1", share, share <= 1
        )
        bench.target(f"hidden Markov model: growth of {unit}", "at most 13", growth, growth <= 13)


def fitting(bench):
    if "alarm" not in bench.files:
        return
    path, cases = bench.files["alarm"], {count: bench.scratch / f"gaps{count}.csv" for count in (10**4, 10**5, 10**6)}
    for count, target in cases.items():
        probe("write_gaps", path, count, target)
    heading("Fitting alarm, with a fifth of the cells missing", "work", "s", "MB")
    ours, theirs = (probe("em_step", engine, path, cases[10**4]) for engine in ("bpnc", "pyagrum"))
    row("one step of EM on 10,000 rows", ours["each"], "")
    row("the same in pyAgrum", theirs["each"] if theirs else "failed", "")
    if theirs:
        ratio = theirs["each"] / ours["each"]
        bench.target("a step of EM: pyAgrum's time over ours", "at least 50", ratio, ratio >= 50)
    options = "-o", bench.scratch / "fitted.bn", "--iterations", 3
    runs = [once(BPNC, "fit", path, target, *options) for target in cases.values()]
    for count, run in zip(cases, runs):
        row(f"`fit` on {count:,} rows, for three steps", run.failure or run.seconds, run.megabytes)
    growth, memory = max(b.seconds / a.seconds for a, b in pairwise(runs)), runs[2].megabytes / runs[1].megabytes
    bench.target(
        "fit: growth of time at ten times the rows", "at most 13", growth, growth <= 13 and not runs[2].failure
    )
    bench.target("fit: growth of memory from 100,000 rows to a million", "near 1", memory, memory < 1.2)
    times = probe("predict", *(command := bench.batch_command("alarm", 100_000))[2:4], command[-1])
    row("`predict` on a frame of 100,000 rows of the leaves", times["predict"], "")
    row("`batch` on their file", times["batch"], "")
    share = times["predict"] / times["batch"]
    bench.target("predict: time over that of batch", "at most 1", share, share <= 1)


def analysis(bench):
    heading("Analysis, with all leaves but three observed", "network", "all posteriors ms", "sensitivity", "next")
    shares = []
    for name in (name for name in ("alarm", "hepar2", "pathfinder", "munin") if name in bench.files):
        commands = (
            script("probes.py", "analyse", what, bench.files[name]) for what in ("marginals", "sensitivity", "next")
        )
        base, *others = (run.json()["seconds"] for run in medians(*commands, key=lambda run: run.json()["seconds"]))
        shares.append([own / base for own in others])
        row(name, 1000 * base, *(f"{share:.1f} times" for share in shares[-1]))
    for what, worst in zip(("sensitivity", "next"), map(max, zip(*shares))):
        bench.target(f"{what}: time over that of all posteriors, at worst", "at most 6", worst, worst <= 6)


def page(bench):
    if "hepar2" not in bench.files or not shutil.which("chromium"):
        return
    heading("A click on the page of hepar2, until it is drawn", "measure", "ms")
    command = script(
        "probes.py", "clicks", bench.files["hepar2"], bench.scratch / "page.html", shutil.which("chromium")
    )
    found = json.loads(subprocess.check_output(command))  # a browser reserves more address space than our cap
    for what, value in found.items():
        row(what, value)
    bench.target("a click on hepar2: ms", "about 50 or less", found["median"], found["median"] < 55)


SECTIONS = {"page": page, "analysis": analysis, "language": language, "fitting": fitting}
