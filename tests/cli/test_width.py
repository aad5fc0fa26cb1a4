"""Every command fits the terminal's width, and loses no word or number on the way."""

import contextlib
import io
import re
import shlex
from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len
from support import LAWN, SAMPLES, SHARED, needs_shared

from bpnc.base.progress import Meter
from bpnc.cli.main import cli as commands
from bpnc.cli.main import run
from bpnc.cli.terminal import progress_line
from bpnc.render.text.wrapping import wrap

WIDTHS = [60, 80, 120]
NUMBER = r"[-+~]?\d+(?:[.,]\d+)*(?:e[-+]?\d+)?%?"
NAMES = {
    "short": lambda name: name,
    "long": lambda name: f"{name}_" + "of_the_secondary_cooling_circuit_" * 3 + "at_0.125_bar",
    "wide": lambda name: name + "二次冷却回路の圧力" * 5,
}


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def shown(monkeypatch):
    """What a terminal of some width shows of a command line: its output, warnings and errors."""
    monkeypatch.setenv("TERM", "dumb")

    def invoke(width, *arguments):
        monkeypatch.setenv("COLUMNS", str(width))
        screen = Terminal()
        with contextlib.redirect_stdout(screen), contextlib.redirect_stderr(screen):
            run([str(argument) for argument in arguments])
        return screen.getvalue()

    return invoke


def too_wide(text, width):
    return [line for line in text.splitlines() if cell_len(line) > width]


def lost(pattern, piped, text):
    return Counter(re.findall(pattern, piped.out + piped.err)) - Counter(re.findall(pattern, text))


MODEL = """\
network "{Plant}"
var {A}, {B}, {C}, {Gate}, {Rule}: {on}, {off}
var {Level}: {levels}
P({A}) = 1e-120, 1 - 1e-120
P({B}) = 0.3, 0.7 of 12
P({C} | {B}) {{ {on}: 0.25, 0.75; {off}: 0.5, 0.5 }}
P({Gate} = {on} | {A}, {B}) = noisy_or {{ {A} = {on}: 0.9; {B} = {on}: 0.125; leak: 0.01 }}
{Rule} := if {Gate} == {on} or {C} == {on} then {on} else {off}
P({Level} | {A}, {B}, {C}, {Gate}, {Rule}) {{ _, _, _, _, _: {uniform} }}
expect P({B} = {on} | {Gate} = {on}, {C} = {off}) = 0.5 +- 0.001
expect independent({A}, {Level})
"""
DECISION = """\
var {A}, {B}: {on}, {off}
P({A}) = 0.3, 0.7
P({B} | {A}) {{ {on}: 0.25, 0.75; {off}: 0.5, 0.5 }}
decision {C} | {B}: {on}, {off}
U({Gate} | {A}, {C}) {{ {on}, {on}: 1234567; {on}, {off}: -1e-9; {off}, _: 0.125 }}
"""
LINES = """\
example
info m.bn
info m.bn --var {Level}
info m.bn --var {Gate}
info m.bn --var {Rule}
marginal m.bn --given {Gate}={on} --likelihood {C}=0.25,0.5
marginal m.bn --var {A} --var {B} --var {C} --var {Gate} --var {Rule} --joint
marginal m.bn --interval 0.9 --draws 50
marginal m.bn --dry-run
marginal m.bn --given {Gate}={on} --given {Rule}={off}
marginal m.bn --var {Gate}x
marginal m.bn --{Gate}
mpe m.bn --given {Gate}={on}
mpe m.bn --given {Gate}={on} --top 3
importance m.bn --var {Rule}={on}
independent m.bn {A} {C} --given {Gate}
next m.bn --var {B} --cost {C}=2.5
explain m.bn --var {B} --given {Gate}={on} --given {C}={off}
sensitivity m.bn --var {B} --given {Rule}={on}
decide d.bn --value-of {A} --profile
learn cases.csv --require {B}->{Level} --target {Level} --folds 2 --bootstrap 2
fit m.bn cases.csv -o fitted.bn
score m.bn cases.csv --var {Level}
test m.bn
diff m.bn other.bn
compile m.bn --show {Gate} --trace
check bad.bn
marginal bad.bn
eval m.bn --show {A} --show {Gate} --trace
prove m.bn --stage factorized
sample m.bn -n 1 --given {Gate}={on} --given {Rule}={off}
batch m.bn cases.csv --var {Gate}x
filter m.bn cases.csv
page bad.bn -o m.html
dot bad.bn
convert m.bn m.uai
""".splitlines()


def test_every_command_is_tried():
    assert {line.split()[0] for line in LINES} == set(commands.list_commands(None))


@pytest.mark.parametrize("kind", NAMES)
@pytest.mark.parametrize("line", LINES)
def test_a_command_fits_and_keeps_its_numbers(cli, shown, file, line, kind):
    names = {name: NAMES[kind](name) for name in ("Plant", "A", "B", "C", "Gate", "Rule", "Level", "on", "off")}
    quoted = {key: name if key == "Plant" else f'"{name}"' for key, name in names.items()}
    model = MODEL.format(**quoted, levels=", ".join(f"s{i}" for i in range(14)), uniform=", ".join(["1/14"] * 14))
    file("m.bn", model)
    file("other.bn", model.replace("0.25, 0.75", "0.125, 0.875"))
    file("bad.bn", model.replace("0.5, 0.5", "0.5, 0.625"))
    file("d.bn", DECISION.format(**quoted))
    file("cases.csv", "{B},{Level},{Plant}\n{on},s1,x\n{off},s2,y\n".format(**names))
    arguments = shlex.split(line.format(**names))
    piped = cli(*arguments)
    assert "expected" not in piped.err, "the model of this test must be well formed"
    for width in WIDTHS:
        text = shown(width, *arguments)
        assert too_wide(text, width) == []
        assert not lost(NUMBER, piped, text)
        assert not lost(r"[^\W\d]", piped, text)
        if kind == "short":
            assert not lost(r"\w+", piped, text)


@pytest.mark.parametrize("width", WIDTHS)
def test_help_fits(shown, width):
    for arguments in ([], ["--help"], *([name, "--help"] for name in commands.list_commands(None))):
        assert too_wide(shown(width, *arguments), width) == []


@needs_shared
@pytest.mark.parametrize("width", WIDTHS)
def test_sensitivity_on_alarm_keeps_each_rows_numbers_on_one_line(cli, shown, width):
    arguments = "sensitivity", SHARED / "networks/alarm.bif.gz", "--var", "HYPOVOLEMIA", "--given", "BP=LOW"
    piped, text = cli(*arguments), shown(width, *arguments)
    figures = r"(?m)\S+ +\d\.\d{6} +\d\.\d{6} +\S+"
    assert re.findall(figures, text) == re.findall(figures, piped.out) != []
    assert (too_wide(text, width), lost(r"\w+", piped, text)) == ([], Counter())
    assert ("█" in text) == (width >= 80)


@pytest.mark.parametrize(
    "line",
    ["info", "mpe", "compile --trace", "test", "sensitivity --var Rain", "explain --var Rain --given Wet=yes"],
)
def test_what_fits_is_laid_out_as_in_a_pipe(cli, shown, line):
    command, *options = line.split()
    assert shown(400, command, LAWN, *options) == cli(command, LAWN, *options).out


def test_what_programs_read_is_never_wrapped(cli, shown):
    for line in ("marginal --json", "sample -n 3 --seed 1", "dot", "convert - --to bn"):
        command, *options = line.split()
        arguments = command, SAMPLES / "clinic.bn", *options
        assert shown(30, *arguments).endswith(cli(*arguments).out)  # after any warnings


@pytest.mark.parametrize("width", range(40, 100, 7))
def test_carets_stay_under_what_they_mark(shown, file, width):
    parents = '"雨が降る", Sprinkler, Season, Temperature'
    path = file("m.bn", f"var Rain, {parents}: yes, no\nP(Rain | {parents},    Wether) = ?")
    lines = shown(width, "marginal", path).splitlines()
    [(above, carets)] = [(above, line) for above, line in pairwise(lines) if "Wether" in above and "^" in line]
    assert (carets.index("^"), carets.count("^")) == (cell_len(above.partition("Wether")[0]), len("Wether"))


@pytest.mark.parametrize("width", [30, *WIDTHS])
def test_the_line_of_progress_fits(width):
    meter = Meter("leaving out each finding", 1000)
    meter.done = 10
    line = progress_line(meter, 100, width)
    assert len(line) < width
    assert line.endswith("1%, about 2 hours left") == (width >= 60)


@given(st.text("ab _=/.,-+e019雨\u0301"), st.integers(2, 30))
def test_wrapping_loses_only_blanks_and_cuts_no_number_that_fits(text, room):
    lines = wrap(text, room)
    assert all(cell_len(line) <= room for line in lines)
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
    assert all(any(number in line for line in lines) for number in re.findall(NUMBER, text) if len(number) <= room)


@pytest.mark.parametrize("width", [30, *WIDTHS])
@pytest.mark.parametrize("name", ["Rain", "Rain_" * 8, "Rain_" * 30])
def test_summaries_fit(shown, cli, file, width, name):
    path = file("rain.bn", f"var {name}: bins(-1234.5, 400, 80000)\nP({name}) = 0.3, 0.7")
    text = shown(width, "marginal", path)
    assert "median" in text
    assert too_wide(text, width) == []
    assert not lost(NUMBER, cli("marginal", path), text)
