"""The options that several commands share, and what their values mean for a model."""

from __future__ import annotations

import gc
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import click

import bpnc
from bpnc.base.names import find_variable, match, quoted
from bpnc.base.units import parse_bytes
from bpnc.cli.help import ForFormats, ForLarge
from bpnc.errors import UsageError

if TYPE_CHECKING:
    from bpnc.engine.vocabulary import Vocabulary
    from bpnc.runtime.budget import Options

F = TypeVar("F", bound=Callable[..., Any])
Values = dict[str, Any]
"""The values of a command's options, by name."""


def together(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def _memory(_context: click.Context, _option: click.Parameter, value: str | None) -> int | None:
    return None if value is None else parse_bytes(value)


def expanded(pattern: str) -> list[str]:
    """The files that a wildcard stands for, as Windows's shells leave that to us. Any other path is itself."""
    if not any(mark in pattern for mark in "*?") or os.path.lexists(pattern):
        return [pattern]
    from glob import glob

    return sorted(glob(pattern)) or [pattern]


def one_file(_context: click.Context, _option: click.Parameter, pattern: str) -> str:
    first, *others = expanded(pattern)
    if others:
        raise UsageError(f"{quoted(pattern)} stands for {1 + len(others)} files, and this command takes one")
    return first


def file_argument(name: str, shown: str | None = None) -> Callable[[F], F]:
    return click.argument(name, metavar=shown, type=click.Path(allow_dash=True, readable=False), callback=one_file)


model_argument = file_argument("model")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
uai_option = click.option("--uai", cls=ForFormats, is_flag=True, help="Print the result file of the UAI evaluations.")
effort_option = click.option(
    "--effort", cls=ForLarge, type=float, default=1.0, metavar="N", help="Search N times as long for a good order."
)
memory_option = click.option(
    "--max-memory",
    cls=ForLarge,
    metavar="SIZE",
    callback=_memory,
    help="Keep within SIZE, such as 2G. Default: half of what is free.",
)
force_option = click.option(
    "--force", cls=ForLarge, is_flag=True, help="Run even if it is predicted to take over an hour."
)
reading = together(
    click.option(
        "--format",
        cls=ForFormats,
        metavar="FORMAT",
        help="Read MODEL as bn, json, bif, xmlbif, net, xdsl, dsc, dne, uai or openpsa.",
    ),
    click.option(
        "--dialect",
        cls=ForFormats,
        type=click.Choice(["standard", "agrum", "markov"]),
        metavar="NAME",
        help="The order of tables in XDSL and UAI: standard or agrum. With markov, UAI tables need not sum to 1.",
    ),
    click.option("--set", multiple=True, metavar="NAME=N", help="Replace a constant of the model. Repeatable."),
    click.option("--normalize", cls=ForFormats, is_flag=True, help="Rescale every row that has a positive sum."),
    click.option(
        "--bins",
        cls=ForFormats,
        type=int,
        metavar="N",
        help="Choose N bins for each continuous node that has no intervals.",
    ),
)
evidence = together(
    click.option(
        "--given",
        multiple=True,
        metavar="X=s",
        help="Observe X in state s, rule it out with X!=s, or compare, as in 'X>5'. Repeatable.",
    ),
    click.option("--given-file", multiple=True, metavar="FILE", help="Observations as a JSON object or a UAI .evid."),
    click.option("--likelihood", multiple=True, metavar="X=w,w", help="Soft evidence: a weight for each state of X."),
    click.option("--do", multiple=True, metavar="X=s", help="Set X to s by intervention."),
)
budget = together(memory_option, effort_option, force_option)
cluster = together(
    click.option("--scheduler", cls=ForLarge, metavar="ADDRESS", help="Spread the work over this Dask cluster."),
    click.option(
        "--workers",
        cls=ForLarge,
        type=click.IntRange(1),
        metavar="N",
        help="Spread the work over N local Dask workers.",
    ),
)
long_format = together(
    click.option("--id", metavar="COLUMN", help="The column that says which sequence each row is a step of."),
    click.option("--time", metavar="COLUMN", help="The column that says which step each row is, if there are gaps."),
)
sheet = click.option(
    "--sheet", cls=ForFormats, metavar="NAME", help="The sheet of a workbook, by its name or its number from 1."
)
flat = click.option("--flat", is_flag=True, help="Write the network afresh, and not in the form of MODEL.")
native = click.option(
    "--native", cls=ForLarge, is_flag=True, help="Compile the model to machine code first. Needs a C compiler."
)


def variables_option(help: str) -> Callable[[F], F]:
    return click.option("--var", multiple=True, metavar="X", help=help)


def apart(values: Values, option: str, *others: str) -> None:
    """Refuse an option together with any of the others."""
    for other in others:
        if values[option] and values[other]:
            raise UsageError(f"--{option} does not go with --{other}".replace("_", "-"))


def read_options(values: Values) -> Values:
    constants: dict[str, str] = {}
    for name, equals, number in (text.rpartition("=") for text in values["set"]):
        if not equals or constants.setdefault(name.strip(), number) != number:
            raise UsageError("--set takes a constant and one number for it, as in T=365")
    return {"set": constants, **{name: values[name] for name in ("format", "dialect", "normalize", "bins")}}


def end_start_up() -> None:
    """The collector is off until now, and what start-up made need never be looked at again."""
    if not gc.isenabled():
        gc.freeze()
        gc.enable()


def load(values: Values, path: str | None = None) -> bpnc.Model:
    path = path or values["model"]
    if [path, values.get("cases"), *values.get("given_file", ())].count("-") > 1:
        raise UsageError("standard input can be read only once")
    model = bpnc.load(path, **read_options(values))
    end_start_up()
    return model.native() if values.get("native") else model


def work_options(values: Values) -> Options:
    names = ("max_memory", "effort", "force", "scheduler", "workers")
    return {name: values[name] for name in names if name in values}  # type: ignore[return-value]


def names(texts: Iterable[str], known: Collection[str]) -> list[str]:
    from bpnc.engine.vocabulary import matching

    return [name for text in texts for name in matching(text, known, any_case=True)]


def _split_order(text: str, atoms: Collection[str]) -> list[str]:
    """Names between commas. A name may hold commas itself, so the longest that is known is taken."""
    parts, found = text.split(","), []
    longest = 1 + max((atom.count(",") for atom in atoms), default=0)
    while parts:
        lengths = range(min(longest, len(parts)), 1, -1)
        length = next((n for n in lengths if match(",".join(parts[:n]), atoms, any_case=True)), 1)
        found.append(",".join(parts[:length]))
        del parts[:length]
    return [name for name in found if name.strip() or name in atoms]


def order(texts: Iterable[str], known: Collection[str]) -> list[str]:
    return names((name for text in texts for name in _split_order(text, known)), known)


def one(text: str, model: bpnc.Model) -> str:
    return find_variable(text, model.variables, any_case=True)


def wanted(values: Values, model: bpnc.Model) -> list[str] | None:
    return names(values["var"], model.variables or atoms_of(model)) or None


def atoms_of(model: bpnc.Model) -> Collection[str]:
    return model._checked.atoms


def split_pair(text: str, states: Mapping[str, Collection[str]], option: str) -> tuple[str, str]:
    """`X=s` as a variable and the rest. Either side may hold `=`, so the split is where both make sense."""
    splits = [(text[:at], text[at + 1 :]) for at, character in enumerate(text) if character == "="]
    if not splits:
        raise UsageError(f"{option} takes a variable and a value, as in X=yes, not {quoted(text)}")
    known = [(variable, rest) for name, rest in splits if (variable := match(name, states, any_case=True)) is not None]
    if not known:
        find_variable(splits[0][0], states)
    return next((pair for pair in known if match(pair[1], states[pair[0]], any_case=True) is not None), known[0])


def denial(text: str, states: Mapping[str, Collection[str]]) -> tuple[str, str] | None:
    """`X!=s` as a variable and a state. It is no denial if it can be read with a variable whose name ends in `!`."""
    splits = [(text[:at], text[at + 1 :]) for at, character in enumerate(text) if character == "="]
    if any(match(name, states, any_case=True) is not None for name, _ in splits):
        return None
    denied = [(name[:-1], rest) for name, rest in splits if name.endswith("!")]
    if not denied:
        return None
    name, rest = next((pair for pair in denied if match(pair[0], states, any_case=True) is not None), denied[0])
    return find_variable(name, states, any_case=True), rest


def comparison(text: str, known: Collection[str]) -> tuple[str, str] | None:
    """`X>=5` as a variable and `>=5`. It is no comparison if it can be read as `X=s` or `X!=s`."""
    sign = max(text.rfind("<"), text.rfind(">"))  # a name may hold these, and a number cannot
    if sign < 0:
        return None
    before_equals = [text[:at] for at, character in enumerate(text) if character == "="]
    for name in before_equals:
        if any(match(spelt, known, any_case=True) is not None for spelt in (name, name.removesuffix("!"))):
            return None
    name, rest = text[:sign], text[sign:]
    is_misspelt_pair = match(name, known, any_case=True) is None and "=" in name + rest[2:]
    return None if is_misspelt_pair else (find_variable(name, known, any_case=True), rest)


def finding(text: str, vocabulary: Vocabulary) -> tuple[str, object]:
    """A variable with the text of its state, or with the states that a denial or a comparison leaves it."""
    if (compared := comparison(text, vocabulary.states)) is not None:
        return compared[0], vocabulary.meeting(*compared)
    if (denied := denial(text, vocabulary.states)) is not None:
        return denied[0], vocabulary.other_than(*denied, any_case=True)
    return split_pair(text, vocabulary.states, "--given")


def _likelihoods(texts: Iterable[str], states: Mapping[str, tuple[str, ...]]) -> dict[str, list[float]]:
    found = {}
    for text in texts:
        name, equals, numbers = text.rpartition("=")
        try:
            fractions = [part.partition("/") for part in numbers.split(",")]
            weights = [float(top) / float(bottom if slash else 1) for top, slash, bottom in fractions]
        except (ValueError, ZeroDivisionError):
            equals = ""
        if not equals:
            raise UsageError(f"--likelihood takes a variable and numbers, as in X=0.8,0.2, not {quoted(text)}")
        variable = find_variable(name, states, any_case=True)
        if variable in found:
            raise UsageError(f"{quoted(variable)} is given two likelihoods: multiply them into one")
        found[variable] = weights
    return found


def observed_in_files(values: Values, model: bpnc.Model) -> list[tuple[str, object]]:
    from bpnc.base.files import read_source
    from bpnc.cases.evidence import read

    return [pair for path in values["given_file"] for pair in read(read_source(path), model.variables)]


def question(values: Values, model: bpnc.Model) -> Values:
    """The evidence and the budget on the command line, as the keyword arguments of a question."""
    vocabulary, states = model._vocabulary, model.variables
    observed = observed_in_files(values, model) if values["given_file"] else []
    observed += (finding(text, vocabulary) for text in values["given"])
    return {
        "given": vocabulary.findings(observed, any_case=True),
        "likelihood": _likelihoods(values["likelihood"], states),
        "do": vocabulary.assignment((split_pair(text, states, "--do") for text in values["do"]), any_case=True),
        **work_options(values),
    }
