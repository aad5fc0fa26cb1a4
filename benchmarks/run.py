"""bpnc against pyAgrum and pgmpy, side by side. Prints Markdown and the targets, and exits 1 if answers disagree."""

import argparse
import compileall
import gzip
import json
import os
import platform
import random
import sys
import tempfile
import traceback
from importlib.metadata import version
from pathlib import Path

import distributions
import features
import learning
import sequences
import speed
import targets
import trees
from measure import BPNC, HERE, distance, geometric_mean, heading, medians, once, probe, row, script

HEAVY = ("barley", "diabetes", "mildew", "munin", "munin1", "munin4", "water")
BATCH = ("alarm", "hailfinder", "hepar2", "win95pts")
CLUSTERS = ((), ("--workers", 1), ("--workers", 2))
PEERS = ("pyagrum", "pgmpy")
# The peers neither rescale rows that the files round, nor, in pyAgrum's case, read them in double precision.
PEER_TOLERANCE = 1e-5
TOLERANCE = 1e-9


class Bench:
    def __init__(self, folder, source, scratch):
        self.folder = folder
        self.source = source
        self.scratch = scratch
        self.measured = {}
        self.disagreements = []
        self.files = {}
        for path in sorted([*folder.glob("*.bif"), *folder.glob("*.bif.gz")]):
            name = path.name.partition(".bif")[0]
            self.files[name] = scratch / f"{name}.bif"  # pyAgrum does not read gzip
            self.files[name].write_bytes(
                gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
            )

    def target(self, key, value, *runs):
        """The value for one of the targets. If one of the `runs` behind it failed, that is what is reported."""
        self.measured[key] = next((run.failure for run in runs if run.failure), value)

    def agree(self, what, difference, tolerance):
        if not difference <= tolerance:
            self.disagreements.append(f"{what}: off by {difference:.1e}")

    def leaves_case(self, name):
        """An evidence file for the leaves, and the known marginals if the folder has them."""
        answers = self.folder / "answers" / f"{name}.json.gz"
        case = json.loads(gzip.decompress(answers.read_bytes()))["leaves"] if answers.exists() else {}
        evidence = self.scratch / f"{name}.json"
        evidence.write_text(
            json.dumps(case.get("given") or (probe("describe", self.files[name]) or {}).get("leaves", {}))
        )
        return evidence, case.get("marginals", {})

    def compare(self, name, ours, peers):
        if ours.failure:
            self.disagreements.append(f"{name}: bpnc {ours.failure}")
            return
        for peer, run in peers.items():
            if not run.failure:
                self.agree(
                    f"{name}, {peer}",
                    distance(ours.json()["marginals"], run.json()["marginals"]),
                    PEER_TOLERANCE,
                )

    def inference(self):
        heading(
            "A first question",
            "network",
            "bpnc ms",
            "pyAgrum ms",
            "ratio",
            "bpnc MB",
            "pyAgrum MB",
        )
        found = {}
        for name, path in self.files.items():
            evidence, expected = self.leaves_case(name)
            commands = (script("engines.py", engine, path, evidence) for engine in ("bpnc", "pyagrum"))
            ours, theirs = runs = medians(*commands, key=lambda run: run.json()["question"])
            self.compare(name, ours, {"pyagrum": theirs})
            times = [run.failure or 1000 * run.json()["question"] for run in runs]
            ratio = "" if ours.failure or theirs.failure else times[1] / times[0]
            row(name, *times, ratio, *("" if run.failure else run.megabytes for run in runs))
            if not ours.failure:
                self.agree(f"{name}, known answer", distance(ours.json()["marginals"], expected), TOLERANCE)
                found[name] = times, ratio, ours.megabytes, theirs.megabytes
        if ratios := [found[name][1] for name in HEAVY if name in found and found[name][1]]:
            self.target("heavy mean", geometric_mean(ratios))
            self.target("heavy lowest", min(ratios))
        if "link" in found:
            self.target("link memory", found["link"][2])
        if "link" in found and "munin" in found and found["munin"][1]:
            self.target("link time", found["munin"][0][1] / found["link"][0][0])
        if "munin1" in found and found["munin1"][1]:
            self.target("munin1 memory", found["munin1"][2] / found["munin1"][3])

    def process(self):
        heading(
            "The whole command",
            "network",
            "file MB",
            "bpnc s",
            "pyAgrum s",
            "ratio",
            "pgmpy s",
            "ratio",
        )
        shares, against_pgmpy = {"large files": [], "small files": []}, []
        for name, path in self.files.items():
            ours, *peers = medians((BPNC, "marginal", path, "--json"), *(script("engines.py", p, path) for p in PEERS))
            self.compare(name, ours, dict(zip(PEERS, peers)))
            size = path.stat().st_size / 1e6
            cells = [(run.failure, "") if run.failure else (run.seconds, run.seconds / ours.seconds) for run in peers]
            row(name, f"{size:.2f}", ours.failure or ours.seconds, *cells[0], *cells[1])
            pyagrum, pgmpy = peers
            if not pyagrum.failure:
                shares["large files" if size > 1 else "small files"].append(ours.seconds / pyagrum.seconds)
            if not pgmpy.failure:
                against_pgmpy.append(pgmpy.seconds / ours.seconds)
        for key, values in shares.items():
            self.target(key, max(values, default=None))
        self.target("pgmpy", min(against_pgmpy, default=None))

    def root(self):
        if "munin" not in self.files:
            return
        path = self.files["munin"]
        root = probe("describe", path)["root"]
        heading("One prior of a root of munin", "command", "s")
        runs = medians(
            (BPNC, "independent", path, root, root, "--given", root),
            (BPNC, "marginal", path, "--var", root, "--json"),
        )
        row("load and do nothing", runs[0].seconds)
        row("`marginal --var`", runs[1].seconds)
        share = runs[1].seconds / runs[0].seconds
        self.target("root", share, *runs)

    def generated(self, shape, count):
        path = self.scratch / f"{shape}{count}.bn"
        with path.open("w") as stream:
            stream.write("var X0: a, b\nP(X0) = 0.3, 0.7\n")
            for i in range(1, count + (shape == "star")):
                parent = i - 1 if shape == "chain" else 0
                stream.write(f"var X{i}: a, b\nP(X{i} | X{parent}) {{ a: 0.9, 0.1; b: 0.2, 0.8 }}\n")
        observed = range(1, count + 1) if shape == "star" else [count - 1]
        path.with_suffix(".json").write_text(json.dumps({f"X{i}": "ab"[i % 2] for i in observed}))
        return BPNC, "marginal", path, "--given-file", path.with_suffix(".json"), "--json"

    def scaling(self):
        heading("Ten times the size", "model", "s", "MB")
        for shape, count, what in (
            ("chain", 5000, "a chain of {:,}"),
            ("star", 500, "{:,} observed children"),
        ):
            small, large = medians(self.generated(shape, count), self.generated(shape, 10 * count), keep=0)
            for size, run in ((count, small), (10 * count, large)):
                row(what.format(size), run.failure or run.seconds, run.megabytes)
            for unit, growth in (
                ("time", large.seconds / small.seconds),
                ("memory", large.megabytes / small.megabytes),
            ):
                self.target(f"{shape} {unit}", growth, small, large)

    def batch_command(self, name, count):
        cases = self.scratch / f"{name}{count}.csv"
        probe("write_cases", self.files[name], count, cases)
        return BPNC, "batch", self.files[name], cases, "--var", probe("describe", self.files[name])["root"]

    def batch(self):
        heading("Batch", "network", "pyAgrum µs a row", "bpnc µs a row", "ratio", "native µs a row", "ratio", "bpnc MB")
        ratios = []
        for name in [name for name in BATCH if name in self.files]:
            command = self.batch_command(name, 100_000)
            once(*command, "--native", keep=0)  # the build is reported apart, so it is left in the cache
            # Enough for the rows that are compared. More would count in the memory of each later run.
            runs = medians(command, (*command, "--native"), keep=3 * 2**19)
            theirs = probe("pyagrum_rows", *command[2:4], command[-1], 3000)
            if theirs is None or any(run.failure for run in runs):
                self.disagreements.append(f"{name}, batch: a run failed")
                continue
            for run in runs:
                lines = (line.split(",") for line in run.output.splitlines()[1:])
                pairs = (
                    pair for line, own in zip(lines, theirs["answers"]) for pair in zip(line[-1 - len(own) :], own)
                )
                self.agree(f"{name}, batch", max(abs(float(a) - b) for a, b in pairs), PEER_TOLERANCE)
            ours, native = runs
            ratios.append([1e5 * theirs["each"] / run.seconds for run in runs])
            figures = 10 * ours.seconds, ratios[-1][0], 10 * native.seconds, ratios[-1][1]
            row(name, 1e6 * theirs["each"], *figures, ours.megabytes)
            last = name, ours
        if ratios:
            for key, column in zip(("batch mean", "batch native"), zip(*ratios)):
                self.target(key, geometric_mean(column))
            longer = once(*self.batch_command(last[0], 1_000_000), keep=0)
            row(f"{last[0]}, 1,000,000 rows", "", longer.seconds, "", "", "", longer.megabytes)
            growth = longer.megabytes / last[1].megabytes
            self.target("batch memory", growth, longer)

    def hard_questions(self):
        if "munin1" in self.files:
            evidence, expected = self.leaves_case("munin1")
            yield (
                "munin1",
                (BPNC, "marginal", self.files["munin1"], "--given-file", evidence, "--json"),
                expected,
            )
        for path in sorted(self.folder.parent.glob("hard/*.uai.gz")):
            name = path.name.partition(".")[0]
            expected = json.loads(path.with_name(f"{name}.answer.json").read_text())["marginals"]
            yield (
                name,
                (BPNC, "marginal", path, "--given-file", path.with_suffix(".evid"), "--json"),
                expected,
            )

    def memory(self):
        limits = ("12G", "512M", "128M", "32M")
        heading("Time against the memory limit", "network", *limits)
        limited = []
        for name, command, expected in self.hard_questions():
            runs = medians(*((*command, "--max-memory", limit) for limit in limits))
            cells = []
            for limit, run in zip(limits, runs):
                self.agree(
                    f"{name} in {limit}",
                    1 if run.failure else distance(run.json()["marginals"], expected),
                    TOLERANCE,
                )
                slices = once(*command, "--max-memory", limit, "--dry-run").json()["slices"]
                cells.append(run.failure or f"{run.seconds:.2f} ({run.megabytes:,.0f}, {slices:,})")
            row(name, *cells)
            limited.append(runs[1])
            if name == "munin1":
                slowdown = runs[1].seconds / runs[0].seconds
                self.target("limited time", slowdown, *runs[:2])
        if limited:
            self.target("limited peak", max(run.megabytes for run in limited), *limited)

    def dense(self, count=106):
        """Binary variables with three parents each, chosen at random, and every leaf observed."""
        rng = random.Random(0)
        parents = [rng.sample(range(i), min(i, 3)) for i in range(count)]
        lines = ["BAYES", count, "2 " * count, count]
        lines += (" ".join(map(str, (len(above) + 1, *above, i))) for i, above in enumerate(parents))
        for above in parents:
            lines += [2 << len(above), *(f"{p} {1 - p}" for p in (rng.random() for _ in range(1 << len(above))))]
        path = self.scratch / "dense.uai"
        path.write_text("\n".join(map(str, lines)))
        leaves = set(range(count)).difference(*parents)
        path.with_suffix(".json").write_text(json.dumps({str(leaf): "0" for leaf in sorted(leaves)}))
        return BPNC, "marginal", path, "--given-file", path.with_suffix(".json"), "--json"

    def dask(self):
        heading("Dask", "work", "no cluster", "1 worker", "2 workers")
        command = (*self.dense(), "--max-memory", "128M")
        local, *runs = [once(*command, *more) for more in CLUSTERS]
        for run in runs:
            failed = local.failure or run.failure
            self.agree("Dask", 1 if failed else distance(run.json()["marginals"], local.json()["marginals"]), TOLERANCE)
        slices = once(*command, "--dry-run").json()["slices"]
        row(f"a dense random network, in {slices:,} slices", *(run.failure or run.seconds for run in (local, *runs)))
        if "pigs" in self.files:
            command = self.batch_command("pigs", 4000)
            runs = [once(*command, *more, keep=0) for more in CLUSTERS]
            row("pigs, a batch of 4,000 rows", *(run.failure or run.seconds for run in runs))

    def exchange(self):
        if "alarm" not in self.files:
            return
        heading("The peers read our files of alarm: largest difference", "format", "pyAgrum", "pgmpy")
        found = probe("exchange", self.files["alarm"], self.scratch)
        if found is None:
            self.disagreements.append("a peer could not read one of our files")
        for extension, differences in (found or {}).items():
            row(extension, *(f"{differences[peer]:.0e}" if peer in differences else "" for peer in PEERS))
            self.agree(f"our {extension}", max(differences.values()), PEER_TOLERANCE)


MORE = speed.SECTIONS | features.SECTIONS | sequences.SECTIONS | distributions.SECTIONS | learning.SECTIONS
MORE |= trees.SECTIONS
SECTIONS = ("inference", "process", "root", "scaling", "batch", "memory", "dask", "exchange", *MORE)


def use_source(source):
    """Make every process that is measured import bpnc from this checkout, already compiled."""
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(source), os.environ.get("PYTHONPATH")]))
    if not compileall.compile_dir(source / "bpnc", quiet=2):
        print(f"warning: {source} cannot be compiled in place, so its commands start slowly. Measure a copy of it.")


def run_section(bench, section):
    """A section that breaks is reported, and does not take the results of the others with it."""
    try:
        if section in MORE:
            MORE[section](bench)
        else:
            getattr(bench, section)()
    except Exception as error:
        traceback.print_exc()
        bench.disagreements.append(f"the section {section} stopped: {error!r}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=HERE.parent.parent / "shared/networks")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    parser.add_argument("--source", type=Path, default=HERE.parent, help="the checkout to measure; by default this one")
    arguments = parser.parse_args()
    source = arguments.source.resolve()
    if not (source / "bpnc/__init__.py").is_file():
        parser.error(f"{source} is not a checkout of bpnc")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.folder, source, Path(scratch))
        if not bench.files:
            print(f"skipped: {arguments.folder} has no .bif or .bif.gz file. Give a folder: make bench NETWORKS=...")
            return 0
        use_source(source)
        os.environ["XDG_CACHE_HOME"] = scratch
        packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", *PEERS, "distributed"))
        print(f"{once(BPNC, '--version').output.strip()} from {source}")
        print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {packages}")
        for section in arguments.only:
            run_section(bench, section)
    targets.report(arguments.only, bench.measured)
    print("\n".join(f"DISAGREES {line}" for line in bench.disagreements) or "All answers agree.")
    return int(bool(bench.disagreements))


if __name__ == "__main__":
    sys.exit(main())
