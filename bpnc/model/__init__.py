"""The Python API: `load`, `parse`, `check` and `Model`. Every command is a thin layer over these.

A method imports its own machinery when it is called, so a process pays only for what it asks.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, TextIO, Unpack

from bpnc import formats
from bpnc.base import arguments, progress
from bpnc.base.files import FilePath, decode, extension, make_source, path_text, read_source
from bpnc.base.names import nfc, quoted
from bpnc.base.output import descriptor_of, text_output, write_file
from bpnc.document import Document, ReadOptions
from bpnc.drafts.chains import FullTables
from bpnc.engine.question import names_in, order_of, variable_of, variables_of
from bpnc.engine.subject import Subject
from bpnc.errors import ModelError, UsageError, warn
from bpnc.model.asking import Asking
from bpnc.model.nets import Nets
from bpnc.network import Decision

if TYPE_CHECKING:
    from bpnc.engine.check import Report
    from bpnc.engine.jobs import Engine
    from bpnc.errors import Error
    from bpnc.net.derivation import Derivation
    from bpnc.net.graph import Net
    from bpnc.network import Table
    from bpnc.passes.specialize import Question
    from bpnc.queries.compilation import Compilation
    from bpnc.queries.expect import Verdicts
    from bpnc.queries.independent import Separation
    from bpnc.queries.interpret import Interpretation
    from bpnc.queries.marginal import Joint, Marginals
    from bpnc.queries.mpe import Explanation
    from bpnc.queries.sample import Samples
    from bpnc.runtime.budget import Cost, Options

Constants = Mapping[str, float | str] | None


def _options(dialect: str | None, normalize: bool, constants: object) -> ReadOptions:
    pairs = arguments.pairs(constants, "set", "a mapping from constants to numbers")
    texts = {nfc(arguments.as_name(k, "a constant")): arguments.as_name(v, "the value of a constant") for k, v in pairs}
    return ReadOptions(normalize, dialect, texts)


def _read(path: FilePath, format: str | None, options: ReadOptions) -> Document:
    progress.begin("reading")
    return formats.read(read_source(path), format, options._replace(folder=os.path.dirname(path_text(path))))


def load(
    path: FilePath,
    *,
    format: str | None = None,
    dialect: str | None = None,
    normalize: bool = False,
    set: Constants = None,
) -> Model:
    """Read a model in any supported format, gzipped or not. `-` is standard input. `set` replaces constants."""
    return Model(_read(path, format, _options(dialect, normalize, set)))


def parse(
    text: str | bytes,
    *,
    format: str | None = None,
    dialect: str | None = None,
    normalize: bool = False,
    set: Constants = None,
    base: FilePath | None = None,
) -> Model:
    """Read a model from text. A text that looks like no other format is read as .bn.

    It may import only if `base` names a folder, and then nothing outside that folder.
    """
    if not isinstance(text, (str, bytes)):
        raise arguments.wrong("the model", "text (`load` reads a file)", text)
    source = make_source(decode(text, "<text>") if isinstance(text, bytes) else text, "<text>")
    options = _options(dialect, normalize, set)._replace(
        folder=None if base is None else path_text(base), confined=True
    )
    return Model(formats.read(source, format, options, default="bn"))


def check(
    path: FilePath,
    *,
    format: str | None = None,
    dialect: str | None = None,
    normalize: bool = False,
    set: Constants = None,
) -> Report:
    """Check a file. Unlike `load`, this reports a bad model and does not raise."""
    from bpnc.engine import check as checker

    try:
        return checker.check(_read(path, format, _options(dialect, normalize, set)))
    except ModelError as error:
        if error.problems[0].kind == "library":  # a file of components, each of which has passed
            return checker.Report(True, True, (), open=True)
        return checker.Report(False, False, error.problems)


def _unpickle(plain: dict[str, object]) -> Model:
    """Users' pickles name this function, so it keeps its name and its module."""
    from bpnc.formats.pickled import from_plain

    return Model(from_plain(plain))


class Model(Asking, Nets):
    """A Bayesian network, or a proof-net with or without tables. Get one from `load` or `parse`.

    The questions share their arguments. `given` maps variables to observed states, `likelihood` to a weight
    for each state, and `do` to states that are set by intervention. The `options` are `max_memory`,
    `effort`, `force`, `scheduler` and `workers`.
    """

    def __reduce__(self) -> tuple[object, ...]:
        from bpnc.formats.pickled import to_plain

        return _unpickle, (to_plain(self._subject.document),)
