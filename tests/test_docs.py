"""The examples in the docs: `console` blocks are run, `pycon` blocks are doctests, and `bn` blocks must check."""

import compileall
import doctest
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from support import ROOT, SAMPLES

import bpnc
from bpnc.cli.main import cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GUIDES = ["decide.md", "deploy.md", "faulttree.md", "risk.md", "sequences.md", "table.md", "updating.md"]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```$", page.read_text(encoding="utf-8"))


def run_commands(page):
    """In the current folder, after saving each block that has a file's name after its fence."""
    for name, text in re.findall(r"(?ms)^```\w+ (\S+)\n(.*?)^```$", page.read_text(encoding="utf-8")):
        Path(name).write_text(text, encoding="utf-8")
    for command, expected in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console"))):
        if "docs/pictures" not in command or shutil.which("dot"):
            done = subprocess.run(
                command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
            )
            assert doctest.OutputChecker().check_output(expected, done.stdout, doctest.ELLIPSIS), done


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder with what the wheel installs."""
    folder = tmp_path_factory.mktemp("wheel")
    builder = pytest.importorskip("hatchling.builders.wheel").WheelBuilder(str(ROOT))
    [wheel] = builder.build(directory=str(folder), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(folder / "site")
    compileall.compile_dir(folder / "site", quiet=1)  # as pip does
    return folder / "site"


def test_the_readme_leads_to_every_guide():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"(?m)^\| \[.*?\]\(docs/(.*?)\)", readme)) == GUIDES


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, tmp_path, monkeypatch, request):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
        assert not anchor or anchor in anchors(page.parent / target if target else page), (target, anchor)
    if page.name == "deploy.md" and not shutil.which("cc"):
        pytest.skip("no C compiler is installed")
    if page.name in (*GUIDES, "tutorial.md"):  # these need nothing but the wheel and an empty folder
        monkeypatch.setenv("PYTHONPATH", str(request.getfixturevalue("site")))
    else:
        shutil.copytree(SAMPLES, tmp_path / "samples")
        (tmp_path / "docs/pictures").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    run_commands(page)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples).failed == 0
    for text in blocks(page, "bn"):
        model = bpnc.parse(text)
        assert model.check().ok
        assert model.test().failed == 0


def test_every_command_and_option_is_in_the_reference():
    page = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for name in cli.list_commands(None):
        assert f"## {name}\n" in page
        for option in cli.get_command(None, name).params:
            assert any(flag in page or not flag.startswith("-") for flag in option.opts), option.opts
