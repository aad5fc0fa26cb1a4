"""The command line's contract: output, exit codes, pipes and terminals."""

import contextlib
import json
import math
import os
import re
import signal
import subprocess
import sys
import xml.etree.ElementTree as ElementTree

import pytest
from support import LAWN, ROOT, grid

import bpnc

BPNC = [sys.executable, "-m", "bpnc"]
COMMANDS = [
    "marginal",
    "mpe",
    "sample",
    "batch",
    "independent",
    "test",
    "convert",
    "compile",
    "check",
    "eval",
    "prove",
    "dot",
]


def test_the_json_of_the_contract(cli):
    def ask(*arguments):
        return json.loads(cli(arguments[0], LAWN, *arguments[1:], "--json").out)

    log = pytest.approx(math.log(0.687))
    assert ask("marginal", "--var", "rain", "--var", "Wet", "--given", "WET=Yes") == {
        "marginals": {
            "Rain": pytest.approx({"yes": 0.33054 / 0.687, "no": 0.35646 / 0.687}),
            "Wet": {"yes": 1, "no": 0},
        },
        "given": {"Wet": "yes"},
        "log_evidence": log,
    }
    assert ask("marginal", "--var", "Rain", "--var", "Wet", "--joint", "--given", "Wet=yes") == {
        "variables": ["Rain", "Wet"],
        "states": [["yes", "no"]] * 2,
        "values": pytest.approx([0.33054 / 0.687, 0, 0.35646 / 0.687, 0]),
        "given": {"Wet": "yes"},
        "log_evidence": log,
    }
    assert ask("mpe", "--var", "Wet") == {"assignment": {"Wet": "yes"}, "log_probability": log}
    assert ask("eval", "--show", "Wet")["values"] == pytest.approx([0.687, 0.313])
    assert ask("marginal", "--do", "Rain=no", "--likelihood", "Wet=1/2,0.5")["log_evidence"] == pytest.approx(
        math.log(0.5)
    )
    assert ask("marginal", "--dry-run").keys() == {"width", "operations", "peak_bytes", "slices", "seconds"}
    assert ask("independent", "Sprinkler", "Rain")["path"] == ["Sprinkler", "DrySeason", "Rain"]
    assert ask("prove", "--show", "Wet")["conclusion"] == ["Wet+"]
    assert len(ask("sample", "-n", "3")["samples"]) == 3
    net = ask("compile", "--trace")
    assert list(net) == [
        "format",
        "version",
        "name",
        "stage",
        "variables",
        "tables",
        "edges",
        "nodes",
        "conclusions",
        "order",
        "width",
    ]
    assert all(("component" in node) == (node["kind"] != "cut") for node in net["nodes"])


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["marginal", "absent.bn"], 2, "cannot read absent.bn"),
        (["marginal", "."], 2, "cannot read"),
        (["margnal"], 2, "marginal"),
        (["marginal", LAWN, "--wat"], 2, "--wat"),
        (["marginal", LAWN, "--var", "Rian"], 2, "did you mean 'Rain'"),
        (["marginal", LAWN, "--given", "Wet=yess"], 2, "did you mean 'yes'"),
        (["marginal", LAWN, "--given", "Wet"], 2, "X=yes"),
        (["marginal", LAWN, "--given", "Wet=yes", "--given", "Wet=no"], 2, "two states"),
        (["marginal", LAWN, "--likelihood", "Wet=1"], 2, "one for each of yes, no"),
        (["marginal", LAWN, "--likelihood", "Wet=nan,1"], 2, "finite"),
        (["marginal", LAWN, "--likelihood", "Wet=a,b"], 2, "numbers"),
        (["marginal", LAWN, "--likelihood", "Wet=0,0"], 1, "impossible"),
        (["marginal", LAWN, "--given", "Wet=yes", "--do", "Wet=no"], 1, "impossible"),
        (["marginal", LAWN, "--max-memory", "lots"], 2, "512M"),
        (["marginal", LAWN, "--max-memory", "8"], 3, "the limit is 8 bytes"),
        (["marginal", LAWN, "--effort", "nan"], 2, "effort"),
        (["marginal", LAWN, "--format", "pdf"], 2, "unknown format"),
        (["marginal", LAWN, "--format", "uai"], 1, "BAYES"),
        (["marginal", "-"], 1, "empty"),
        (["batch", "-", "-"], 2, "only once"),
        (["compile", LAWN, "--order", "Rain,Rain"], 2, "twice"),
        (["compile", LAWN, "-o", "net.bif"], 2, "convert"),
        (["compile", LAWN, "-o", "no/where.json"], 2, "cannot write"),
        (["convert", LAWN, "out.dne"], 2, "cannot write the format"),
        (["dot", LAWN, "-o", "net.gif"], 2, ".svg"),
        (["dot", LAWN, "--view", "net", "--bars"], 2, "--view dag"),
    ],
)
def test_exit_codes(cli, arguments, status, words):
    result = cli(*arguments)
    assert (result.status, result.out) == (status, "")
    assert words in result.err


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples(cli, command):
    assert f"  bpnc {command} " in cli(command, "--help").out
    assert command in cli("--help").out


def test_help_keeps_the_rarer_options_apart(cli):
    everyday, formats, large = re.split(
        r"\nFormats:\n|\nLarge questions:\n", cli("mpe", "--help").out.split("Options:")[1]
    )
    assert re.findall(r"(?m)^  (--\S+)", formats) == [
        "--query-file",
        "--uai",
        "--format",
        "--dialect",
        "--normalize",
        "--bins",
    ]
    assert re.findall(r"(?m)^  (--\S+)", large) == ["--max-memory", "--effort", "--force", "--scheduler", "--workers"]
    assert all(flag in everyday for flag in ("--top", "--given", "--set", "--json", "--help"))


def test_version(cli):
    assert cli("--version") == (0, f"bpnc {bpnc.__version__}\n", "")


def test_names_with_equals_signs_commas_markup_and_case(cli, file):
    model = file(
        "m.bn",
        'var CO2, "a=b,c": ">=7.5", "[bold]x\x1b"\nP(CO2) = 0.5, 0.5\n'
        'P("a=b,c") = 0.5, 0.5\nvar X, x: y\nP(X) = 1; P(x) = 1',
    )
    result = cli("marginal", model, "--given", "CO2=>=7.5", "--given", "a=b,c=>=7.5", "--var", "x", "--json")
    assert json.loads(result.out)["given"] == {"CO2": ">=7.5", "a=b,c": ">=7.5"}
    assert "[bold]x\\x1b" in cli("marginal", model).out
    assert json.loads(cli("compile", model, "--order", "x,a=b,c,co2", "--json").out)["order"][:3] == [
        "x",
        "a=b,c",
        "CO2",
    ]
    assert cli("marginal", file("n.bn", "var Ab, aB: y\nP(Ab) = 1; P(aB) = 1"), "--var", "ab").status == 2


@pytest.mark.parametrize(
    "content",
    ['{"Wet": "yes", "Rain": null}', '{"wet": "YES"}'.encode("utf-16"), "1 3 0", "1\n1 3 0", "1\r\n3\r\n0\r\n"],
)
def test_evidence_files(cli, file, content):
    result = cli("marginal", "-", "--given-file", file("seen", content), "--json", stdin=LAWN.read_bytes())
    assert json.loads(result.out)["given"] == {"Wet": "yes"}


@pytest.mark.parametrize(
    ("content", "status"),
    [
        ("[1]", 1),
        ('{"Wet": "yes", "Wet": "no"}', 1),
        ('{"Wet": ', 1),
        ("2 3 0", 1),
        ("2 1 3 0 1 3 1", 1),
        ("1 9 0", 2),
        ("1 3 2", 2),
    ],
)
def test_bad_evidence_files(cli, file, content, status):
    assert cli("marginal", LAWN, "--given-file", file("seen", content))[:2] == (status, "")


CHECKS = """\
expect P(Rain = yes, Wet = yes) = 0.33054
expect P(Rain = yes | DrySeason = yes) <= 0.2
expect P(Rain = yes | DrySeason = yes) >= 1/5
expect not independent(Sprinkler, Rain)
expect P(Rain = yes, Rain = no) = 0
expect P(Rain = yes | DrySeason = yes) < 0.2
expect P(Wet = yes) = 0.7 +- 0.01
expect P(Wet = yes | Rain = yes, Rain = no) > 0
expect independent(Sprinkler, Rain | DrySeason, Wet)
"""


def test_expectations_against_a_model_in_another_format(cli, file):
    cli("convert", LAWN, "lawn.xdsl")
    result = cli("test", file("a<&>.bn", CHECKS).name, "--model", "lawn.xdsl", "--junit", "report.xml")
    assert result.status == 1
    assert [line.split()[1] for line in result.out.splitlines() if "FAIL" in line] == [
        f"a<&>.bn:{n}" for n in (6, 7, 8, 9)
    ]
    assert "expected 0.7 +- 0.01, actual 0.687" in result.out
    assert "Sprinkler -> Wet <- Rain" in result.out
    cases = ElementTree.parse("report.xml").findall("testsuite/testcase")
    assert [(case.get("name"), len(case)) for case in cases] == [
        (text, n > 4) for n, text in enumerate(CHECKS.splitlines())
    ]


def test_a_run_with_no_expectation_fails_and_a_bad_file_stops_no_other(cli, file):
    bare = file("bare.bn", "var A: t\nP(A) = 1")
    assert (cli("test", bare).status, cli("test", bare, LAWN).status) == (1, 0)
    result = cli("test", file("bad.bn", "var"), LAWN, "--json", "--junit", "report.xml")
    assert (result.status, json.loads(result.out)["passed"], json.loads(result.out)["ok"]) == (1, 3, False)
    assert ElementTree.parse("report.xml").getroot().get("errors") == "1"


def test_output_does_not_depend_on_the_hash_seed(file):
    path = file("grid.bn", grid(12).text())
    script = (
        "from bpnc.cli.main import run\n"
        f"for c in ['compile --json --effort 9', 'marginal --json', 'mpe', 'sample -n 9 --seed 1 --given g9_9=a']:\n"
        f"    run([*c.split(), {str(path)!r}])\n"
        f"run(['dot', {str(LAWN)!r}, '--stage', 'factorized']); run(['prove', {str(LAWN)!r}])"
    )
    runs = [
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": s}) for s in "12"
    ]
    assert runs[0] == runs[1]


def test_the_common_path_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "bpnc", "marginal", ROOT / "tests/data/garden.bif", "--json"]
    imported = {
        line.split("|")[-1].strip()
        for line in subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    }
    assert "numpy" in imported
    assert not imported & {"lark", "rich", "dask", "distributed"}


def test_help_does_not_import_numpy():
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "bpnc", "--help"], capture_output=True, text=True)
    assert ("click" in done.stderr, "numpy" in done.stderr) == (True, False)


def test_a_closed_pipe_is_quiet():
    with subprocess.Popen(
        [*BPNC, "sample", LAWN, "-n", "9999999"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def in_terminal(*arguments, interrupt_at=None, stderr=None, columns=80, **environment):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    pytest.importorskip("termios").tcsetwinsize(theirs, (24, columns))
    base = {name: value for name, value in os.environ.items() if name not in ("NO_COLOR", "COLUMNS")}
    with subprocess.Popen(
        [*BPNC, *arguments],
        stdout=theirs,
        stderr=stderr or theirs,
        env=base | {"TERM": "xterm", "PYTHONUTF8": "1", **environment},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(theirs)
        seen = b""
        with contextlib.suppress(OSError):
            while data := os.read(ours, 4096):
                seen += data
                if interrupt_at and re.search(interrupt_at, seen):
                    os.killpg(process.pid, signal.SIGINT)
                    interrupt_at = None
    os.close(ours)
    return process.returncode, seen.decode()


def test_a_terminal_gets_bars_and_colour_and_a_pipe_neither(cli):
    # On a busy machine the line of progress would appear on standard error, with escapes of its own.
    coloured, plain = (in_terminal("marginal", LAWN, stderr=subprocess.DEVNULL, NO_COLOR=off)[1] for off in ("", "1"))
    texts = (coloured, plain, cli("marginal", LAWN).out)
    assert [("█" in text, "\x1b" in text) for text in texts] == [(True, True), (True, False), (False, False)]


@pytest.mark.parametrize("arguments", [("sensitivity", LAWN, "--var", "Wet"), ("marginal", "absent/" * 20)])
def test_output_and_errors_take_the_width_of_their_terminal(arguments):
    seen = in_terminal(*arguments, columns=64)[1]
    lines = re.split(r"[\r\n]", re.sub(r"\x1b\[[0-9;]*[mK]", "", seen))
    assert 54 < max(map(len, lines)) <= 64


@pytest.mark.parametrize("cluster", [(), ("--workers", "1")])
def test_long_work_shows_its_progress_and_stops_at_ctrl_c(file, cluster):
    if cluster:
        pytest.importorskip("distributed")
    path = file("grid.bn", grid(20).text())
    bar = rb"evaluating \[[^\r]* left"  # on a slow machine the search for an order shows its time left too
    status, seen = in_terminal("marginal", path, "--max-memory", "32M", "--force", *cluster, interrupt_at=bar)
    assert status == 130
    assert "evaluating [" in seen
    assert "interrupted" in seen
    assert "Traceback" not in seen


DEGENERATE = {
    "an empty net": "net { }",
    "units alone": "net { a = one(); b = bot(); c, d = ax(1); e = par(c, d); conclude a, b, e }",
    "one state": "var A: only\nP(A) = 1",
    "an input that is only weakened": "var A: t, f\nnet { a = weaken(A-); conclude a }",
    "an identity": "var A: t, f\nnet { a, b = ax(A+); conclude a, b }",
    "a box alone": "var A, B: t, f\nP(B | A) { _: 0.5, 0.5 }\nnet { b, a = box(B | A); conclude a, b }",
    "a loop": "var A: t, f\nnet { a, b = ax(A+); cut(a, b) }",
    "a wiring with nothing in it": "var A: t, f\nP(A) = 1, 0\nnet { a = box(A); wiring { }; conclude a }",
    "many states": f"var A, B: {', '.join(map(str, range(400)))}\nP(A) {{ -> 7 }}\nP(B | A) {{ _ -> 1 }}",
}


@pytest.mark.parametrize("name", DEGENERATE)
def test_every_command_copes_with_a_degenerate_model(cli, file, name):
    model = file("m.bn", DEGENERATE[name])
    file("cases.csv", "A\nNA\n")
    lines = (
        "marginal; marginal --joint; marginal --dry-run; marginal --given A=t; mpe; mpe --given A=t; sample -n 2; "
        "sample -n 2 --given A=t; batch cases.csv; independent A A; test; convert out.bif; convert out.bn; check; "
        "compile --trace; compile --trivial; compile --show A; eval --json; eval --method joint --json; "
        "eval --method links --json; prove; prove --latex --stage factorized; dot; dot --stage factorized; "
        "dot --view cliques; dot --view dag; dot --bars"
    )
    for command, *rest in map(str.split, lines.split(";")):
        result = cli(command, model, *rest)
        assert result.status == 0 or "error" in result.out + result.err or command == "independent"
    for stored in ("out.json", "net.bn"):
        if cli("compile", model, "-o", stored).status == 0:
            assert [cli(command, stored).status for command in ("check", "compile", "eval")] == [0, 0, 0]
