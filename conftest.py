"""Lets the examples in the docstrings begin as a user's would, after `import bpnc`."""

import pytest

import bpnc


@pytest.fixture(autouse=True)
def _docstring_examples(request, doctest_namespace):
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace["bpnc"] = bpnc
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
