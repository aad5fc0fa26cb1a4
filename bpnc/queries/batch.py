"""The posteriors for each of many cases: as a list of answers, or as a stream of text in bounded memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from bpnc.base.files import FilePath
from bpnc.cases.frames import Columns
from bpnc.cases.opening import opened_file
from bpnc.cases.reader import Block
from bpnc.cases.route import Route, by_variable
from bpnc.engine.question import Question
from bpnc.errors import Error, UsageError
from bpnc.queries.marginal import Marginals
from bpnc.queries.rowtext import Answered, Output, write_answers
from bpnc.runtime.cluster import Pool


def answer_rows(
    question: Question, data: object, variables: Sequence[str], labels: Sequence[str]
) -> list[Marginals | Error]:
    """For each row of a frame or a list, its posteriors or the error that says why it has none.

    `labels` are the variables that the caller has named, and so may not mean to use as evidence.
    """
    vocabulary = question.engine.vocabulary
    reader = Columns(data, question.states, vocabulary.spellings)
    reader.warn_of_other_columns(question.states, "are not used", only_near=True)
    if reader.frame is not None:  # a frame often holds its labels, where a mapping was written as evidence
        reader.warn_of_labels(labels)
    route = Route(question, reader.columns, variables)
    results: list[Marginals | Error] = []
    with question.budget.pool() as pool:
        for block, posteriors in route.answers(reader.blocks(route.rows), pool):
            errors = route.errors(block.cases, posteriors, block.faults)
            errors.update((row, UsageError(fault)) for row, fault in block.faults.items())
            rows = zip(posteriors.probabilities.tolist(), posteriors.log_evidence.tolist())
            for row, (probabilities, log) in enumerate(rows):
                if row in errors:
                    results.append(errors[row])
                else:
                    evidence = route.evidence(block.cases, row)
                    results.append(Marginals(by_variable(route.asked, probabilities), evidence, log, vocabulary))
    return results


def _answered(route: Route, blocks: Iterable[Block], pool: Pool | None) -> Iterator[Answered]:
    for block, posteriors in route.answers(blocks, pool):
        errors = route.errors(block.cases, posteriors, block.faults)
        yield Answered(block, posteriors, {**{row: str(error) for row, error in errors.items()}, **block.faults})


def answer_file(
    question: Question,
    path: FilePath,
    output: Output,
    variables: Sequence[str],
    labels: Sequence[str],
    keep_blank_rows: bool,
    sheet: str | None,
) -> int:
    """Write the answers to `output`, and return the number of rows that have none."""
    vocabulary = question.engine.vocabulary
    with (
        opened_file(path, vocabulary, sheet, keep_blank_rows=keep_blank_rows, as_it_arrives=True) as file,
        question.budget.pool() as pool,
    ):
        reader = file.reader
        reader.warn_of_other_columns(question.states, "pass through")
        reader.warn_of_labels(labels)
        route = Route(question, reader.columns, variables)
        answered = _answered(route, reader.blocks(route.rows), pool)
        failures = write_answers(file, route.asked, answered, output)
    reader.warn_of_blank_rows()
    return failures
