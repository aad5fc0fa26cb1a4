"""The wheel, the public API, and the direction of imports."""

import ast
import os
import pickle
import pickletools
import re
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import pytest
from support import LAWN, ROOT, SAMPLES, grid

import bpnc

LAYERS = [
    "errors", "base", "definitions", "network", "evidence", "net", "document", "drafts", "binning",
    "syntax", "formats", "storage", "loading", "rewriting", "ordering", "structure", "gates", "passes", "semantics",
    "tensors", "runtime", "engine", "backends", "cases", "sequences", "queries",
    "learning", "inspection", "render", "page", "model", "calculus", "sklearn", "cli", "__main__",
]  # fmt: skip
KNOW_NOTHING_OF_NETS = {
    "ordering": {"errors", "base"},
    "structure": {"errors", "base", "network", "ordering"},
    "tensors": {"errors", "base", "network"},
}
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "bpnc").rglob("*.py")
}


def test_the_wheel_works_outside_the_checkout(tmp_path):
    builder = pytest.importorskip("hatchling.builders.wheel").WheelBuilder(str(ROOT))
    [wheel] = builder.build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    script = f"import bpnc; print(bpnc.__file__, bpnc.load({str(LAWN)!r}).name)"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)
    assert printed.split() == [str(tmp_path / "site/bpnc/__init__.py"), "Lawn"]


def test_every_public_name_is_there_and_documented():
    page = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("docs/python*.md"))
    methods = [name for name in dir(bpnc.Model) if not name.startswith("_")]
    assert all(getattr(bpnc, name).__doc__ for name in bpnc.__all__)
    assert [name for name in (*bpnc.__all__, *methods) if f"`{name}" not in page] == []


def import_graph():
    """Every import among our modules, also those inside functions and those that only type checking makes."""
    graph = nx.DiGraph()
    for module, path in SOURCES.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            for alias in node.names if isinstance(node, (ast.Import, ast.ImportFrom)) else ():
                package = getattr(node, "module", None) or alias.name
                target = f"{package}.{alias.name}" if f"{package}.{alias.name}" in SOURCES else package
                if target in SOURCES and "bpnc" not in (module, target):  # the top only gathers the public names
                    graph.add_edge(module, target)
    return graph


def test_imports_point_one_way():
    graph = import_graph()
    for module, target in graph.edges:
        layer, other = module.split(".")[1], target.split(".")[1]
        assert LAYERS.index(other) <= LAYERS.index(layer), f"{module} imports {target}"
        assert other in (layer, *KNOW_NOTHING_OF_NETS.get(layer, LAYERS)), f"{module} imports {target}"
    assert next(nx.simple_cycles(graph), None) is None


def test_no_question_drives_a_plan_by_itself():
    """A question says what it wants, and the engine gives arrays by variable."""
    machinery = ("bpnc.semantics", "bpnc.tensors", "bpnc.passes", "bpnc.engine.job", "bpnc.engine.axes", "bpnc.runtime")
    options = ("bpnc.runtime.budget", "bpnc.runtime.cluster")
    for module, target in import_graph().edges:
        if module.startswith(("bpnc.queries", "bpnc.learning", "bpnc.cases")):
            assert target in options or not target.startswith(machinery), f"{module} imports {target}"


def test_the_design_page_shows_every_layer():
    page = (ROOT / "docs/design.md").read_text(encoding="utf-8")
    assert [layer for layer in LAYERS[:-1] if not re.search(f"`{layer}/?`", page)] == []


def test_no_pattern_repeats_a_group_possessively():
    """Python 3.11.0 to 3.11.4 get that wrong. An atomic group means the same, and they get it right."""
    for path in (*SOURCES.values(), *(ROOT / "grammars").iterdir()):
        assert not re.findall(r"(?<!\\)\)(?:[*+?]|\{[^\n]*\})\+", path.read_text(encoding="utf-8")), path


def test_the_systems_own_python_reads_every_format():
    """On Debian 12 that is Python 3.11.2, which is what `make run` finds there."""
    python = Path("/usr/bin/python3")
    same = f"import sys; assert sys.implementation.cache_tag == {sys.implementation.cache_tag!r}"
    if not python.exists() or subprocess.run([python, "-c", same], capture_output=True).returncode:
        pytest.skip("the system has no Python that can use our installed packages")
    paths = [*map(str, sorted((ROOT / "tests/data").glob("garden.*"))), str(LAWN)]
    script = f"import bpnc; print([bpnc.load(path).text(flat=True) for path in {paths!r}])"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), *sys.path])}
    printed = subprocess.check_output([python, "-B", "-c", script], env=environment, text=True)
    assert printed.strip() == str([bpnc.load(path).text(flat=True) for path in paths])


PICKLED = {"lawn": LAWN, "stored": ROOT / "tests/data/lawn-version-1.json", "pair": SAMPLES / "paper/pair.bn"}


def behaviour(model):
    verdicts = [verdict[1:-1] for verdict in model.test().verdicts]
    return model.name, model.net, model.marginals(), model.check().width, verdicts, model.compile().text("bn")


@pytest.mark.parametrize("name", PICKLED)
def test_a_pickle_names_none_of_our_classes(name):
    model = bpnc.load(PICKLED[name])
    expected, data = behaviour(model), pickle.dumps(model, 2)
    assert behaviour(pickle.loads(data)) == expected
    named = {name for code, name, _ in pickletools.genops(data) if code.name == "GLOBAL"}
    assert [name for name in named if name.startswith("bpnc")] == ["bpnc.model _unpickle"]


@pytest.mark.parametrize("path", sorted((ROOT / "tests/frozen").glob("*.pickle")), ids=lambda path: path.name)
def test_what_an_earlier_release_pickled_still_loads(path):
    """These files are frozen."""
    for name, model in pickle.loads(path.read_bytes()).items():
        assert behaviour(model) == behaviour(bpnc.load(PICKLED[name]))


def test_threads_may_share_a_model():
    model = grid(14).model()
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: model.marginals(["g13_13"], effort=5), range(4)))
    assert answers == [grid(14).model().marginals(["g13_13"], effort=5)] * 4


def test_a_misspelt_option_is_not_ignored():
    with pytest.raises(TypeError, match="evidence"):
        bpnc.load(LAWN).marginals(evidence={"Wet": "yes"})
