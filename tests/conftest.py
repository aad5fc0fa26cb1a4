import contextlib
import io
import math
import os
import sys
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from bpnc.cli.main import run
from bpnc.engine import parts, planner, quick, rows

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", settings.get_profile("quick"), derandomize=False, max_examples=2000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(monkeypatch, tmp_path):
    """Run a command line in this process, from a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, stdin=b""):
        out, err = io.StringIO(), io.StringIO()
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            status = run([str(argument) for argument in arguments])
        return Result(status, out.getvalue(), err.getvalue())

    return invoke


@pytest.fixture
def file(tmp_path):
    """Write a file in the scratch folder, and return its path."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(params=["as is", "specialized", "pruned", "simplified", "divided", "wide"])
def mode(request, monkeypatch):
    """Small networks take the quick path, and are never pruned, divided or redone in wide arithmetic. Force each."""
    if request.param != "as is":
        monkeypatch.setattr(quick, "_MOST_ATOMS", 0)
    if request.param == "divided":
        monkeypatch.setattr(rows, "COST_PER_ATOM", 0)
        monkeypatch.setattr(parts, "_WORTH_DIVIDING", 0)
        monkeypatch.setattr(parts.Part, "cost", lambda part: 9 ** len(part.variables))
    if request.param in ("pruned", "simplified"):
        monkeypatch.setattr(planner, "_PRUNING_PER_TABLE", 0)
        monkeypatch.setattr(planner, "_PRUNING_PER_CELL", 0)
    if request.param == "simplified":
        monkeypatch.setattr(planner, "_SIMPLIFYING_PER_TABLE", 0)
    if request.param == "wide":
        monkeypatch.setattr("bpnc.runtime.run.TRUSTED", math.inf)
