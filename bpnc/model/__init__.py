"""The Python API: `load`, `parse`, `check` and `Model`. Every command is a thin layer over these.

A method imports its own machinery when it is called, so a process pays only for what it asks.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, overload

from bpnc import loading
from bpnc.base import arguments, progress
from bpnc.base.files import FilePath, path_text, read_source, source_of
from bpnc.base.names import nfc
from bpnc.document import Document, ReadOptions
from bpnc.drafts.draft import document_of
from bpnc.errors import ModelError, Source
from bpnc.model.analysis import Analysis
from bpnc.model.batches import Batches
from bpnc.model.claims import Claims
from bpnc.model.describing import Describing
from bpnc.model.editing import Editing
from bpnc.model.following import Filtering
from bpnc.model.learning import Learning
from bpnc.model.native import Compiling
from bpnc.model.nets import Nets
from bpnc.model.writing import Writing
from bpnc.network import Network

if TYPE_CHECKING:
    from bpnc.engine.check import Report

Constants = Mapping[str, float | str] | None


def _options(dialect: str | None, normalize: bool, constants: object, bins: int | None) -> ReadOptions:
    pairs = arguments.pairs(constants, "set", "a mapping from constants to numbers")
    texts = {}
    for name, value in pairs:
        texts[nfc(arguments.as_name(name, "a constant"))] = arguments.as_name(value, "the value of a constant")
    return ReadOptions(normalize, dialect, texts, bins=loading.checked_bins(bins))


def _read(path: FilePath, format: str | None, options: ReadOptions) -> Document:
    progress.begin("reading")
    return loading.read(read_source(path), format, options._replace(folder=os.path.dirname(path_text(path))))


def load(
    path: FilePath,
    *,
    format: str | None = None,
    dialect: str | None = None,
    normalize: bool = False,
    set: Constants = None,
    bins: int | None = None,
) -> Model:
    """Read a model in any supported format, gzipped or not.

    Args:
        path: The file. `-` is standard input.
        format: The format, where the content and the extension would mislead.
        dialect: "standard" or "agrum": the order of the tables in XDSL and UAI. With "markov", the tables of a UAI
            file are factors, which need not sum to 1.
        normalize: Rescale every row that has a positive sum.
        set: New values for constants of the model.
        bins: How many bins to choose, from 2 to 1,000, for each continuous node of another tool that has no intervals.

    Returns:
        The model.

    >>> bpnc.example("lawn").convert("lawn.bn")
    >>> bpnc.load("lawn.bn")
    <Model 'Lawn' with 5 variables>
    """
    return Model(_read(path, format, _options(dialect, normalize, set, bins)))


def parse(
    text: str | bytes,
    *,
    format: str | None = None,
    dialect: str | None = None,
    normalize: bool = False,
    set: Constants = None,
    bins: int | None = None,
    base: FilePath | None = None,
) -> Model:
    """Read a model from text. A text that looks like no other format is read as .bn.

    Args:
        text: The model.
        format, dialect, normalize, set, bins: As in `load`.
        base: The folder that the text may import from. It reads nothing outside that, and with no folder nothing.

    Returns:
        The model.

    >>> bpnc.parse("var Coin: heads, tails; P(Coin) = 0.5, 0.5").variables["Coin"]
    ('heads', 'tails')
    """
    if not isinstance(text, (str, bytes)):
        raise arguments.wrong("the model", "text (`load` reads a file)", text)
    source = source_of(text, "<text>")
    options = _options(dialect, normalize, set, bins)._replace(
        folder=None if base is None else path_text(base), confined=True
    )
    return Model(loading.read(source, format, options, default="bn"))


def check(
    path: FilePath,
    *,
    format: str | None = None,
    dialect: str | None = None,
    normalize: bool = False,
    set: Constants = None,
    bins: int | None = None,
    against: Model | None = None,
) -> Report:
    """Check a file. Unlike `load`, this reports a bad model and does not raise.

    Args:
        path: The file.
        format, dialect, normalize, set, bins: As in `load`.
        against: A model that the file must be a compilation of.

    Returns:
        A `Report`.

    >>> bpnc.example("lawn").convert("lawn.bn")
    >>> bpnc.check("lawn.bn").ok
    True
    """
    from bpnc.engine import check as checker

    try:
        document = _read(path, format, _options(dialect, normalize, set, bins))
    except ModelError as error:
        if error.problems[0].kind == "library":  # a file of components, each of which has passed
            return checker.Report(True, True, (), open=True)
        return checker.Report(False, False, error.problems)
    if document.problems or (document.net is None and against is None):
        return checker.check(document._replace(net=None) if document.asked else document)
    return Model(document).check(against)


def _of(network: Network) -> Model:
    return Model(document_of(network, Source("<code>", "")))


def build(
    variables: Mapping[str, Sequence[str]],
    parents: Mapping[str, Sequence[str]] | None = None,
    tables: Mapping[str, object] | None = None,
    *,
    name: str = "",
    normalize: bool = False,
) -> Model:
    """Make a model from Python values, with the same checks as a file gets.

    Args:
        variables: The states of each variable.
        parents: The parents of each variable that has any.
        tables: The table of each variable. An array has an axis for each parent, and last one for the variable's own
            states; or it has one row for each combination of the parents' states, the first parent changing slowest.
            A mapping goes from the parents' states (nested, or as tuples) to a row. A row is a list, a mapping from
            each state to its probability, or the one state that is certain. A table that is left out is unknown.
        name: The model's name.
        normalize: Rescale every row that has a positive sum.

    Returns:
        The model.

    >>> model = bpnc.build(
    ...     {"Rain": ["yes", "no"], "Wet": ["yes", "no"]},
    ...     parents={"Wet": ["Rain"]},
    ...     tables={"Rain": [0.2, 0.8], "Wet": {"yes": [0.9, 0.1], "no": "no"}},
    ... )
    >>> round(model.marginals()["Wet"]["yes"], 6)
    0.18
    """
    from bpnc.drafts.building import built

    title = nfc(arguments.instance(name, str, "the name"))
    return _of(built(variables, parents, tables, title, arguments.flag(normalize, "normalize")))


def from_pgmpy(network: object) -> Model:
    """Make a model from a network of pgmpy. Names that are not text become text.

    Args:
        network: A `DiscreteBayesianNetwork`.

    Returns:
        The model.

    >>> bpnc.from_pgmpy(bpnc.example("lawn").to_pgmpy())
    <Model 'Lawn' with 5 variables>
    """
    from bpnc.formats import peers

    return _of(peers.from_pgmpy(network))


def from_pyagrum(network: object) -> Model:
    """Make a model from a network of pyAgrum.

    Args:
        network: A `BayesNet`.

    Returns:
        The model.

    >>> bpnc.from_pyagrum(bpnc.example("lawn").to_pyagrum())
    <Model 'Lawn' with 5 variables>
    """
    from bpnc.formats import peers

    return _of(peers.from_pyagrum(network))


@overload
def example() -> dict[str, str]: ...
@overload
def example(name: str, *, set: Constants = None) -> Model: ...
def example(name: str | None = None, *, set: Constants = None) -> Model | dict[str, str]:
    """Load one of the models that come with bpnc, or list them.

    Args:
        name: The example's name.
        set: New values for its constants.

    Returns:
        The model. With no name, a line about each example, by name.

    >>> bpnc.example("lawn"), "weather" in bpnc.example()
    (<Model 'Lawn' with 5 variables>, True)
    """
    from bpnc.base import examples

    return examples.summaries() if name is None else load(examples.path_of(name), set=set)


def _unpickle(plain: dict[str, object]) -> Model:
    """Users' pickles name this function, so it keeps its name and its module."""
    from bpnc.storage.pickled import from_plain

    model = Model(from_plain(plain))
    # Its code is built, or found in the cache, when it is first asked something.
    return model._holding(model._loaded.made_native()) if plain.get("native") else model


class Model(Analysis, Batches, Filtering, Claims, Learning, Editing, Describing, Compiling, Nets, Writing):
    """A Bayesian network, or a proof-net with or without tables. Get one from `load` or `parse`.

    The questions share their arguments. `given` maps variables to observed states, `likelihood` to a weight
    for each state, and `do` to states that are set by intervention. The `options` are `max_memory`,
    `effort`, `force`, `scheduler` and `workers`.
    """

    def __reduce__(self) -> tuple[object, ...]:
        from bpnc.storage.pickled import to_plain

        return _unpickle, ({**to_plain(self._loaded.document), "native": self._loaded.is_native},)
