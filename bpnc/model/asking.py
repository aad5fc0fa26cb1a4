"""The questions that a model answers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TextIO, Unpack

from bpnc.base import arguments
from bpnc.base.files import FilePath, read_source
from bpnc.base.output import text_output
from bpnc.engine.question import names_in, variable_of, variables_of
from bpnc.errors import warn
from bpnc.model.core import Core

if TYPE_CHECKING:
    from bpnc.engine.jobs import Engine
    from bpnc.errors import Error
    from bpnc.passes.specialize import Question
    from bpnc.queries.expect import Verdicts
    from bpnc.queries.independent import Separation
    from bpnc.queries.marginal import Joint, Marginals
    from bpnc.queries.mpe import Explanation
    from bpnc.queries.sample import Samples
    from bpnc.runtime.budget import Cost, Options

Assignment = Mapping[str, object] | None
Likelihood = Mapping[str, Sequence[float] | Mapping[str, float]] | None


class Asking(Core):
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
        from bpnc.formats.frames import Columns, is_frame
        from bpnc.queries.batch import answer_cases

        engine, question = self._ask(given, likelihood, do)
        if is_frame(cases):
            from bpnc.queries.predict import answer_frame

            frame, wanted = (
                Columns(cases, engine.states, engine.vocabulary.spellings),
                self._wanted(variables, question),
            )
            frame.warn_of_other_columns(engine.states, "are not used", only_near=True)
            frame.warn_of_labels(() if variables is None else wanted)
            return answer_frame(engine, frame, wanted, question, options)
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
