"""The answers for the rows of a file, as a stream of CSV or JSON."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TextIO

import numpy as np

from bpnc.base import progress
from bpnc.cases.csvtext import lines_of, name_field
from bpnc.cases.opening import OpenFile
from bpnc.cases.plain import PlainRows
from bpnc.cases.reader import Block
from bpnc.cases.route import Posteriors, by_variable, titles_of
from bpnc.network import Floats, States


class Output(NamedTuple):
    """Where the answers go, in which form, and who is told of a row that has none."""

    stream: TextIO
    as_json: bool
    on_error: Callable[[str], object]


class Answered(NamedTuple):
    block: Block
    posteriors: Posteriors
    faults: Mapping[int, str]


def _spelt(numbers: Floats) -> list[str]:
    """Finding a float's shortest digits is most of the cost of a row, so that is done once for each that recurs."""
    distinct, where = np.unique(numbers, return_inverse=True)
    if 2 * len(distinct) > len(numbers):
        return list(map(repr, numbers.tolist()))
    return list(np.array(list(map(repr, distinct.tolist())), dtype=object)[where].tolist())


def _echoed(cells: Sequence[list[str]]) -> list[str]:
    """The cells that were read, as lines of CSV."""
    if isinstance(cells, PlainRows) and cells.delimiter == ",":
        text = "".join(cells.lines)
        if ";" not in text and "\t" not in text:
            return cells.lines
    return lines_of(list(cells))


def _csv(block: Block, posteriors: Posteriors, faults: Mapping[int, str]) -> str:
    columns = [*posteriors.probabilities.T, posteriors.log_evidence]
    inputs = _echoed(block.cells)
    lines = list(map(",".join, zip(inputs, *map(_spelt, columns))))
    for row in faults:
        lines[row] = inputs[row] + "," * len(columns)
    return "\n".join(lines) + "\n"


def _json(block: Block, posteriors: Posteriors, faults: Mapping[int, str], asked: States, is_live: bool) -> str:
    lines = []
    for row, (probabilities, log) in enumerate(
        zip(posteriors.probabilities.tolist(), posteriors.log_evidence.tolist())
    ):
        fields: dict[str, object] = {"row": block.first + row, "cells": block.cells[row]}
        if row in faults:
            fields.update(marginals=None, log_evidence=None, error=faults[row])
        else:
            fields.update(marginals=by_variable(asked, probabilities), log_evidence=log, error=None)
        lines.append(json.dumps(fields))
    if is_live:  # a line must end before it is known whether another follows, so the comma starts the next
        return ("" if block.first == 1 else ",") + "\n,".join(lines) + "\n"
    text = ",\n".join(lines)
    return text if block.first == 1 else f",\n{text}"


def write_answers(file: OpenFile, asked: States, answered: Iterable[Answered], output: Output) -> int:
    """Returns the number of rows that have no answer."""
    reader, stream, failures, characters = file.reader, output.stream, 0, 0
    if output.as_json:
        stream.write(f'{{"columns": {json.dumps(reader.header)}, "rows": [\n')
    else:
        stream.write(",".join(map(name_field, (*reader.header, *titles_of(asked)))) + "\n")
    send = getattr(stream, "flush", None) if reader.is_live else None
    if send:
        send()

    meter = progress.begin("answering", file.size)
    for block, posteriors, faults in answered:
        for row, fault in sorted(faults.items()):
            output.on_error(f"{reader.where(block.line_numbers[row])}: row {block.first + row}: {fault}")
        failures += len(faults)
        if output.as_json:
            stream.write(_json(block, posteriors, faults, asked, reader.is_live))
        else:
            stream.write(_csv(block, posteriors, faults))
        if send:
            send()
        reader.forget_findings()
        if meter.total:
            # Reading runs ahead of answering, so go by the length of the rows, unless the file is compressed.
            characters += (len(",".join(block.cells[0])) + 1) * len(block.cells)
            meter.done = min(characters, file.read())
    if output.as_json:
        stream.write("]}\n" if reader.is_live else "\n]}\n")
    return failures
