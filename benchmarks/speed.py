"""The sections of the benchmark on the two ends: small networks asked often, and the widest ones."""

import gzip
import json
import subprocess
import sys

from measure import BPNC, HERE, distance, geometric_mean, heading, medians, once, probe, row

SMALL = ("asia", "alarm", "insurance", "hailfinder", "hepar2", "win95pts")
COMPARED = ("BN_70", "BN_73", "BN_76")
FIRST_RELEASE = "3497e5a"
TOLERANCE = 1e-9


def often(bench):
    heading("100 questions with new evidence: ms for each", "network", "bpnc", "pyAgrum", "ratio")
    ratios = []
    for name in [name for name in SMALL if name in bench.files]:
        found = probe("often", bench.files[name])
        bench.agree(f"{name}, asked often", found["difference"], 1e-5)
        ratios.append(found["pyagrum"] / found["bpnc"])
        row(name, found["bpnc"], found["pyagrum"], ratios[-1])
    if ratios:
        mean = geometric_mean(ratios)
        bench.target("asked often: pyAgrum's time over ours, geometric mean", "at least 6", mean, mean >= 6)
        bench.target("asked often: the same, at its lowest", "at least 1.5", min(ratios), min(ratios) >= 1.5)


def _first_release(bench):
    """The command of the first release, from this repository's history."""
    folder = bench.scratch / "first"
    folder.mkdir(exist_ok=True)
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=HERE.parent, capture_output=True)
    if archive.returncode:
        return None
    subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)
    start = f"import runpy, sys; sys.path.insert(0, {str(folder)!r}); runpy.run_module('bpnc', run_name='__main__')"
    return sys.executable, "-c", start


def wide(bench):
    columns = "evidence s", "first release s", "marginals s", "of which search", "MB", "10⁹ multiplications a second"
    heading("Wide networks, within `--max-memory 4G`", "network", *columns)
    first, gains, markov = _first_release(bench), [], {}
    for path in sorted(bench.folder.parent.glob("wide/*.uai.gz")):
        name = path.name.partition(".")[0]
        known = json.loads(gzip.decompress(path.with_name(f"{name}.answer.json.gz").read_bytes()))
        question = "marginal", path, "--given-file", path.with_suffix(".evid"), "--json", "--max-memory", "4G"
        [alone] = medians((BPNC, *question, "--evidence-only"))
        bench.agree(name, 1 if alone.failure else abs(alone.json()["log_evidence"] - known["log_evidence"]), TOLERANCE)
        before = ""
        if first and name in COMPARED:
            old = once(*first, *question, "--var", next(iter(known["given"])))
            before = old.failure or old.seconds
            gains.append(old.seconds / alone.seconds)
        if name == "BN_77":
            bench.target("BN_77: seconds for the evidence", "about 60 or less", alone.seconds, alone.seconds < 66)
        is_markov = not name.startswith("BN_")
        wanted = [] if is_markov else [*known["marginals"]] or [next(iter(known["given"]))]
        run = once(sys.executable, HERE / "probes.py", "profiled", path, *wanted)
        found = {} if run.failure else run.json()
        bench.agree(f"{name}, marginals", distance(found["marginals"], known["marginals"]) if found else 1, TOLERANCE)
        figures = (f"{found['search'] / run.seconds:.0%}", run.megabytes, found["rate"]) if found else ("",) * 3
        row(name, alone.failure or alone.seconds, before, run.failure or run.seconds, *figures)
        if is_markov:
            markov[name] = run.seconds
    if not markov:
        return
    row("a product of two matrices, in BLAS", "", "", "", "", "", probe("blas"))
    if gains:
        mean = geometric_mean(gains)
        bench.target("wide evidence: the first release's time over ours, geometric mean", "at least 3", mean, mean >= 3)
    if longest := markov.pop("linkage_15", None):
        bench.target("linkage_15: seconds for all marginals", "about 60 or less", longest, longest < 66)
    worst = max(markov.values(), default=0)
    bench.target("other Markov networks: the same, at worst", "about 10 or less", worst, worst < 11)
    paths = [path for name in COMPARED[:2] for path in bench.folder.parent.glob(f"wide/{name}.uai.gz")]
    runs = [once(BPNC, "marginal", path, "--given-file", path.with_suffix(".evid"), "--dry-run") for path in paths]
    worst = max((run.seconds for run in runs), default=0)
    bench.target("BN_70 and BN_73: seconds to estimate all marginals", "under 10", worst, worst < 10)


SECTIONS = {"often": often, "wide": wide}
