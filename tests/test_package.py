"""The wheel, the public API, and the direction of imports."""

import ast
import os
import pickle
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import LAWN, ROOT, SAMPLES, grid

import bpnc

LAYERS = ["net", "document", "draft", "syntax", "formats", "passes", "semantics", "queries", "render", "model", "cli"]


def test_the_wheel_works_outside_the_checkout(tmp_path):
    builder = pytest.importorskip("hatchling.builders.wheel").WheelBuilder(str(ROOT))
    [wheel] = builder.build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    script = f"import bpnc; print(bpnc.__file__, bpnc.load({str(LAWN)!r}).name)"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)
    assert printed.split() == [str(tmp_path / "site/bpnc/__init__.py"), "Lawn"]


def test_every_public_name_is_there_and_documented():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    methods = [name for name in vars(bpnc.Model) if not name.startswith("_")]
    assert all(getattr(bpnc, name).__doc__ for name in bpnc.__all__)
    assert [name for name in (*bpnc.__all__, *methods) if f"`{name}" not in page] == []


def test_imports_point_one_way():
    for path in (ROOT / "bpnc").rglob("*.py"):
        layer = path.relative_to(ROOT / "bpnc").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            parts = node.module.split(".") if isinstance(node, ast.ImportFrom) else []
            if layer in LAYERS and parts[:1] == ["bpnc"] and parts[1:2] and parts[1] in LAYERS:
                assert LAYERS.index(parts[1]) <= LAYERS.index(layer), f"{path} imports {node.module}"


def test_a_model_can_be_pickled_after_use():
    model = bpnc.load(SAMPLES / "paper/hide_c.bn")
    answer = model.marginals()
    copy = pickle.loads(pickle.dumps(model))
    assert (copy.net, copy.marginals()) == (model.net, answer)


def test_threads_may_share_a_model():
    model = grid(14).model()
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: model.marginals(["g13_13"], effort=5), range(4)))
    assert answers == [grid(14).model().marginals(["g13_13"], effort=5)] * 4


def test_a_misspelt_option_is_not_ignored():
    with pytest.raises(TypeError, match="evidence"):
        bpnc.load(LAWN).marginals(evidence={"Wet": "yes"})
