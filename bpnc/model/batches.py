"""One question for many cases."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, TextIO, Unpack

from bpnc.base import arguments
from bpnc.base.files import FilePath
from bpnc.base.output import text_output
from bpnc.errors import warn
from bpnc.model.core import Assignment, Core, Likelihood

if TYPE_CHECKING:
    from bpnc.errors import Error
    from bpnc.queries.marginal import Marginals
    from bpnc.runtime.budget import Options


class Batches(Core):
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
        """The posteriors for each of many cases.

        Args:
            cases: A data frame, or a mapping like `given` for each case.
            variables: The variables to ask about. By default all.
            given, likelihood, do: Evidence for every case, as in `marginals`.
            options: As in `marginals`.

        Returns:
            For each case its `Marginals`, or the `Error` that says why it has none.

        >>> [round(row["Rain"]["yes"], 2) for row in bpnc.example("lawn").batch([{"Wet": "yes"}, {}])]
        [0.48, 0.42]
        """
        from bpnc.queries.batch import answer_rows

        if isinstance(cases, (str, os.PathLike)) or arguments.is_mapping(cases):
            raise arguments.wrong("cases", "a data frame, or a list of mappings, one for each case", cases)
        with self._ask(given, likelihood, do, options) as question:
            wanted = self._wanted(variables, question)
            return answer_rows(question, cases, wanted, labels=() if variables is None else wanted)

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
        sheet: str | int | None = None,
        **options: Unpack[Options],
    ) -> int:
        """Stream the posteriors for a file of cases, in bounded memory.

        Args:
            path: A CSV, Parquet, Excel or .cas file.
            output: The path or the stream to write to.
            variables: The variables to ask about. By default all.
            given, likelihood, do: Evidence for every case, as in `marginals`.
            on_error: Called with a message for each row that has no answer.
            json: Write JSON, and not CSV.
            keep_blank_rows: Answer a row of empty cells as a case that observes nothing.
            sheet: The sheet of a workbook, by its name or its number from 1.
            options: As in `marginals`.

        Returns:
            The number of rows that have no answer.

        >>> import pathlib, sys
        >>> _ = pathlib.Path("cases.csv").write_text("DrySeason\\nyes\\n")
        >>> bpnc.example("lawn").batch_csv("cases.csv", sys.stdout, ["Rain"])
        DrySeason,P(Rain=yes),P(Rain=no),log_evidence
        yes,0...,0...,-0.51...
        0
        """
        from bpnc.queries.batch import answer_file
        from bpnc.queries.rowtext import Output

        if not callable(on_error):
            raise arguments.wrong("on_error", "a function that takes a message", on_error)
        as_json, keep = arguments.flag(json, "json"), arguments.flag(keep_blank_rows, "keep_blank_rows")
        with self._ask(given, likelihood, do, options) as question:
            # A file gets a column for every variable, whichever a stored question names.
            wanted = question.variables() if variables is None else self._wanted(variables, question)
            labels = () if variables is None else wanted
            with text_output(output) as stream:
                written = Output(stream, as_json, on_error)
                return answer_file(question, path, written, wanted, labels, keep, arguments.sheet(sheet))
