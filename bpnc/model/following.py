"""Following a process in time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, TextIO, Unpack

from bpnc.base import arguments, limits
from bpnc.base.files import FilePath
from bpnc.base.output import text_output
from bpnc.errors import warn
from bpnc.model.core import Assignment, Core, Likelihood

if TYPE_CHECKING:
    from bpnc.cases.long import Long
    from bpnc.errors import Error
    from bpnc.queries.filter import Following
    from bpnc.queries.marginal import Marginals
    from bpnc.runtime.budget import Options


def long_format(id: object, time: object) -> Long:
    from bpnc.cases.long import Long

    return Long(
        None if id is None else arguments.as_name(id, "the column of the ids"),
        None if time is None else arguments.as_name(time, "the column of the times"),
    )


class Filtering(Core):
    def _following(
        self,
        variables: object,
        long: Long,
        ahead: object,
        sheet: object,
        evidence: tuple[object, ...],
        options: Options,
    ) -> Following:
        from bpnc.queries.filter import Following
        from bpnc.sequences.lengthen import process_of, question_on

        process = process_of(self._loaded)
        question = question_on(self._loaded, self._vocabulary.evidence(*evidence), options)
        steps = arguments.whole(ahead, "the number of steps ahead")
        limits.require(steps, limits.STEPS_AHEAD, "the number of steps ahead")
        titles = None if variables is None else process.titles_in(variables)
        return Following(process, question, titles, long, steps, arguments.sheet(sheet))

    def filter(
        self,
        rows: object,
        variables: Iterable[str] | None = None,
        given: Assignment = None,
        *,
        id: str | None = None,
        time: str | None = None,
        ahead: int = 0,
        sheet: str | int | None = None,
        likelihood: Likelihood = None,
        do: Assignment = None,
        **options: Unpack[Options],
    ) -> Iterator[Marginals | Error]:
        """Follow the model's loop through rows of data. Each row costs the same, however many came before it.

        Args:
            rows: A file, a data frame, or mappings. The key `Umbrella` holds `Umbrella[t]`. An iterator is asked for a
                row only once the one before is answered.
            variables: The variables to ask about, without their step. By default all those of the loop.
            given, likelihood, do: Evidence on what comes before the first step of every sequence, as in `marginals`.
            id: The column that says which sequence a row belongs to. By default all rows are one sequence.
            time: The column that says which step a row is, so that there may be gaps.
            ahead: Ask about the step that is so many later than the row's own.
            sheet: The sheet of a workbook, by its name or its number from 1.
            options: As in `marginals`.

        Returns:
            A generator of each row's `Marginals`, or of the `Error` that says why it has none. `log_evidence` is that
            of the sequence so far.

        >>> days = [{"Umbrella": "yes"}, {"Umbrella": "yes"}]
        >>> [round(day["Rain"]["yes"], 3) for day in bpnc.example("weather").filter(days, ["Rain"])]
        [0.818, 0.883]
        """
        from bpnc.queries.filter import filter_rows

        if arguments.is_mapping(rows):
            raise arguments.wrong("the rows", "a path, a data frame, or a mapping for each row", rows)
        return filter_rows(
            self._following(variables, long_format(id, time), ahead, sheet, (given, likelihood, do), options), rows
        )

    def filter_csv(
        self,
        path: FilePath,
        output: TextIO | FilePath,
        variables: Iterable[str] | None = None,
        given: Assignment = None,
        *,
        id: str | None = None,
        time: str | None = None,
        ahead: int = 0,
        sheet: str | int | None = None,
        likelihood: Likelihood = None,
        do: Assignment = None,
        on_error: Callable[[str], object] = warn,
        json: bool = False,
        **options: Unpack[Options],
    ) -> int:
        """Stream what `filter` gives for a file, as `batch_csv` does.

        Args:
            path: A CSV, Parquet, Excel or .cas file.
            output: The path or the stream to write to.
            variables, given, id, time, ahead, sheet, likelihood, do: As in `filter`.
            on_error: Called with a message for each row that has no answer.
            json: Write JSON, and not CSV.
            options: As in `marginals`.

        Returns:
            The number of rows that have no answer.

        >>> import pathlib, sys
        >>> _ = pathlib.Path("days.csv").write_text("Umbrella\\nyes\\n")
        >>> bpnc.example("weather").filter_csv("days.csv", sys.stdout, ["Rain"])
        Umbrella,P(Rain=yes),P(Rain=no),log_evidence
        yes,0.818...,0.181...,-0.597...
        0
        """
        from bpnc.queries.filter import filter_file
        from bpnc.queries.rowtext import Output

        if not callable(on_error):
            raise arguments.wrong("on_error", "a function that takes a message", on_error)
        as_json = arguments.flag(json, "json")
        following = self._following(variables, long_format(id, time), ahead, sheet, (given, likelihood, do), options)
        with text_output(output) as stream:
            return filter_file(following, path, Output(stream, as_json, on_error))
