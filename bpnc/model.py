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

Assignment = Mapping[str, object] | None
Likelihood = Mapping[str, Sequence[float] | Mapping[str, float]] | None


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


class Model:
    """A Bayesian network, or a proof-net with or without tables. Get one from `load` or `parse`.

    The questions share their arguments. `given` maps variables to observed states, `likelihood` to a weight
    for each state, and `do` to states that are set by intervention. The `options` are `max_memory`,
    `effort`, `force`, `scheduler` and `workers`.
    """

    def __init__(self, document: Document) -> None:
        self._subject = Subject(arguments.instance(document, Document, "a model", "made by `load` or `parse`"))

    def __reduce__(self) -> tuple[object, ...]:
        from bpnc.formats.pickled import to_plain

        return _unpickle, (to_plain(self._subject.document),)

    def __repr__(self) -> str:
        return f"<Model {self.name!r} with {len(self._subject.network.states) or len(self._subject.atoms)} variables>"

    @property
    def name(self) -> str:
        return self._subject.document.name

    @property
    def variables(self) -> Mapping[str, tuple[str, ...]]:
        """The states of each variable, in the file's order."""
        return MappingProxyType(self._subject.network.states)

    @property
    def parents(self) -> Mapping[str, tuple[str, ...]]:
        """The network that the net denotes, read back from its polarized order. A decision has what it knows."""
        network = self._subject.network
        known = {name: network.definitions[name].parents for name in network.those(Decision)}
        return MappingProxyType({**self._subject.families, **known})

    @property
    def tables(self) -> Mapping[str, Table]:
        """The table of each variable that has numbers. That of a gate is expanded when it is looked up."""
        return FullTables(self._subject.network)

    @property
    def net(self) -> Net:
        """The net as it is written. For a network it is the canonical net, which concludes every variable."""
        return self._subject.net

    def _ask(self, given: Assignment, likelihood: Likelihood, do: Assignment) -> tuple[Engine, Question]:
        engine = self._subject.engine
        return engine, engine.vocabulary.ask(given, likelihood, do)

    def _wanted(self, variables: Iterable[str] | None, question: Question) -> list[str]:
        return (
            self._subject.engine.variables(question) if variables is None else variables_of(variables, self.variables)
        )

    def marginals(
        self,
        variables: Iterable[str] | None = None,
        given: Assignment = None,
        *,
        likelihood: Likelihood = None,
        do: Assignment = None,
        **options: Unpack[Options],
    ) -> Marginals:
        """The posterior of each of `variables`, or of every variable."""
        from bpnc.queries.marginal import marginals

        engine, question = self._ask(given, likelihood, do)
        return marginals(engine, self._wanted(variables, question), question, options)

    def joint(
        self,
        variables: Iterable[str] | None = None,
        given: Assignment = None,
        *,
        likelihood: Likelihood = None,
        do: Assignment = None,
        **options: Unpack[Options],
    ) -> Joint:
        """The posterior of `variables` together."""
        from bpnc.queries.marginal import joint

        engine, question = self._ask(given, likelihood, do)
        return joint(engine, self._wanted(variables, question), question, options)

    def cost(
        self,
        variables: Iterable[str] | None = None,
        given: Assignment = None,
        *,
        likelihood: Likelihood = None,
        do: Assignment = None,
        joint: bool = False,
        **options: Unpack[Options],
    ) -> Cost:
        """What `marginals`, or with `joint` the method of that name, would take. Nothing is evaluated."""
        from bpnc.queries.marginal import cost

        engine, question = self._ask(given, likelihood, do)
        return cost(engine, self._wanted(variables, question), question, options, arguments.flag(joint, "joint"))

    def mpe(
        self,
        variables: Iterable[str] | None = None,
        given: Assignment = None,
        *,
        likelihood: Likelihood = None,
        do: Assignment = None,
        **options: Unpack[Options],
    ) -> Explanation:
        """The most probable states of all unobserved variables, or of `variables` with the rest summed out."""
        from bpnc.queries.mpe import explain

        engine, question = self._ask(given, likelihood, do)
        return explain(engine, None if variables is None else self._wanted(variables, question), question, options)

    def sample(
        self,
        n: int,
        given: Assignment = None,
        *,
        seed: int | None = None,
        likelihood: Likelihood = None,
        do: Assignment = None,
        **options: Unpack[Options],
    ) -> Samples:
        """`n` exact samples from the posterior."""
        from bpnc.queries.sample import Samples

        engine, question = self._ask(given, likelihood, do)
        return Samples(engine, n, seed, question, options)

    def batch(
        self,
        cases: Iterable[Mapping[str, str | None]],
        variables: Iterable[str] | None = None,
        given: Assignment = None,
        *,
        likelihood: Likelihood = None,
        do: Assignment = None,
        **options: Unpack[Options],
    ) -> list[Marginals | Error]:
        """For each case its posteriors, or the error that says why it has none. None is unobserved."""
        from bpnc.queries.batch import answer_cases

        engine, question = self._ask(given, likelihood, do)
        if arguments.is_mapping(cases):
            raise arguments.wrong("cases", "a list of mappings, one for each case", cases)
        listed = arguments.items(cases, "cases", "a list of mappings, one for each case")
        return answer_cases(engine, listed, self._wanted(variables, question), question, options)

    def batch_csv(
        self,
        path: FilePath,
        output: TextIO | FilePath,
        variables: Iterable[str] | None = None,
        given: Assignment = None,
        *,
        likelihood: Likelihood = None,
        do: Assignment = None,
        on_error: Callable[[str], object] = warn,
        json: bool = False,
        keep_blank_rows: bool = False,
        **options: Unpack[Options],
    ) -> int:
        """Stream the posteriors for a CSV file to `output`, a path or a stream.

        Returns how many rows went to `on_error`.
        """
        from bpnc.queries.batchfile import answer_file

        engine, question = self._ask(given, likelihood, do)
        wanted = None if variables is None else variables_of(variables, self.variables)
        if not callable(on_error):
            raise arguments.wrong("on_error", "a function that takes a message", on_error)
        as_json, keep = arguments.flag(json, "json"), arguments.flag(keep_blank_rows, "keep_blank_rows")
        with text_output(output) as stream:
            return answer_file(engine, path, stream, wanted, question, options, on_error, as_json, keep)

    def independent(
        self,
        x: str,
        y: str,
        given: Iterable[str] = (),
        *,
        likelihood: Iterable[str] = (),
        do: Iterable[str] = (),
    ) -> Separation:
        """Whether `x` and `y` are d-separated. Only the names in the evidence matter, not their states."""
        from bpnc.queries.independent import separate

        families = self._subject.families
        seen, weighed, fixed = (names_in(names, families) for names in (given, likelihood, do))
        for name, value in given.items() if isinstance(given, Mapping) else ():
            if isinstance(value, (list, tuple, frozenset, set)) and len(value) > 1:  # "one of these" only weighs it
                seen.remove(variable := variable_of(name, families))
                weighed.append(variable)
        return separate(families, variable_of(x, families), variable_of(y, families), seen, weighed, fixed)

    def test(self, path: FilePath | None = None, **options: Unpack[Options]) -> Verdicts:
        """Run the model's own `expect` lines, or those of the file at `path`."""
        from bpnc.queries.expect import run
        from bpnc.syntax.reader import read_expectations

        subject = self._subject
        if path is None:
            return run(subject, subject.document.source, subject.document.expectations, options)
        source = read_source(path)
        return run(subject, source, read_expectations(source, subject.network, subject.atoms), options)

    def check(self) -> Report:
        """Check correctness, the Bayesian conditions, the tables and, if there is one, the certificate."""
        return self._subject.report

    def compile(
        self,
        stage: str = "factorized",
        *,
        show: Sequence[str] = (),
        order: Sequence[str] = (),
        effort: float = 1,
        trivial: bool = False,
    ) -> Compilation:
        """Run the pipeline up to `stage`. `order` may be a prefix, and `trivial` asks for a single wiring."""
        from bpnc.queries.compilation import compile_to

        return compile_to(self._subject, stage, show, order, effort, trivial)

    def _net_at(self, stage: str | None, show: Sequence[str], order: Sequence[str], default: str | None) -> Net:
        """The net at a stage. With none named, it is the earliest at which `show` and `order` have an effect."""
        show, order = names_in(show, self._subject.atoms), order_of(order, self._subject.atoms)
        if stage is not None:
            arguments.instance(stage, str, "the stage")
        if stage is None and (show or order):
            stage = "factorized" if order or (default is None and self.net.is_factorized()) else "hidden"
        if stage := stage or default:
            return self.compile(stage, show=show, order=order).net
        self._subject.require_correct()
        return self.net

    def eval(
        self, method: str | None = None, *, show: Sequence[str] = (), **options: Unpack[Options]
    ) -> Interpretation:
        """The interpretation of the net as written, or of the net that concludes exactly `show`."""
        from bpnc.queries.interpret import interpret

        return interpret(self._subject, self._net_at(None, show, (), None), method, options)

    def prove(self, stage: str | None = None, *, show: Sequence[str] = (), order: Sequence[str] = ()) -> Derivation:
        """A derivation in the sequent calculus of the net as written, or of the net at `stage`."""
        from bpnc.net.derivation import sequentialize

        return sequentialize(self._net_at(stage, show, order, None))

    def dot(
        self,
        view: str = "net",
        *,
        stage: str | None = None,
        show: Sequence[str] = (),
        order: Sequence[str] = (),
        posteriors: Marginals | None = None,
    ) -> str:
        """Graphviz source for the `net`, the `dag` (with `posteriors` as bars) or the `cliques`."""
        from bpnc.queries.marginal import Marginals
        from bpnc.render import dot, netview

        arguments.instance(view, str, "the view")
        if posteriors is not None:
            arguments.instance(posteriors, Marginals, "posteriors", "what `marginals` returns")
        if stage is not None:
            arguments.instance(stage, str, "the stage")
        if view == "dag":
            return dot.dag(self.name, self.parents, posteriors)
        if view == "cliques":
            if stage not in (None, "factorized"):
                raise UsageError("only the stage `factorized` has cliques")
            return dot.cliques(self.name, self.compile(show=show, order=order).wirings)
        if view != "net":
            raise UsageError(f"unknown view {quoted(view)}: use net, dag or cliques")
        as_written = stage == "lowered" and self._subject.document.net is not None  # it need not be correct
        return netview.draw(self.name, self.net if as_written else self._net_at(stage, show, order, "normal"))

    def text(self, format: str = "bn") -> str:
        """The network in another format."""
        from bpnc.queries.convert import as_text

        return as_text(self._subject, format)

    def convert(self, path: FilePath, format: str | None = None) -> None:
        """Write the network atomically, by default in the format of the path's extension."""
        if format is not None:
            arguments.instance(format, str, "the format")
        write_file(path, self.text(format or extension(path) or ("" if descriptor_of(path) is None else "bn")))
