"""What the readers of all files share: their rows are cells of text."""

from __future__ import annotations

from itertools import chain

import numpy as np

from bpnc.base.names import counted
from bpnc.cases.codes import UNKNOWN
from bpnc.cases.reader import Block, CaseReader
from bpnc.errors import warn

_FINDINGS_KEPT = 1000


class FileReader(CaseReader):
    is_live = False
    """Whether rows may come one by one, from a sender that waits for each answer."""
    blank_rows = 0
    _misplaced: dict[int, str]
    """The faults of the lines whose cells could not be given columns."""

    def values(self, block: Block, column: int) -> list[object]:
        return [row[column] for row in block.cells]

    def warn_of_blank_rows(self, option: bool = True) -> None:
        """Say how many blank rows were skipped, and with `option`, how to keep them."""
        if not self.blank_rows:
            return
        message = f"{self.name}: skipped {counted(self.blank_rows, 'blank row')}"
        if option:
            message += ". --keep-blank-rows answers each as a case that observes nothing"
        warn(message)

    def _square(self, numbers: list[int], rows: list[list[str]]) -> dict[int, str]:
        """Give every row the header's length, and return the faults of the rows that do not fit the header."""
        faults = {}
        width = len(self.header)
        misplaced = self._misplaced
        if not misplaced and set(map(len, rows)) == {width}:
            return {}
        for index, (number, row) in enumerate(zip(numbers, rows)):
            if number in misplaced:
                faults[index] = misplaced.pop(number)
            elif any(cell.strip() for cell in row[width:]):
                faults[index] = f"it has {counted(len(row), 'cell')}, but the header has {width}"
            row[:] = row[:width] + [""] * (width - len(row))
        return faults

    def _block(self, first: int, numbers: list[int], rows: list[list[str]]) -> Block:
        faults = self._square(numbers, rows)
        # In one flat list a column is a slice, which costs no loop in Python.
        all_cells, width = list(chain.from_iterable(rows)), len(self.header)
        table = np.empty((len(self.columns), len(rows)), dtype=np.intp)
        for coded, (variable, column) in zip(table, self.columns.items()):
            codes, cells = self.codes[variable], all_cells[column::width]
            coded[:] = np.fromiter(map(codes.__getitem__, cells), np.intp, len(rows))
            self._excuse_near_column(column, coded)
            unknown = np.flatnonzero(coded == UNKNOWN).tolist()
            # One slip may fill a whole column, so each is explained once.
            reasons = {cell: codes.fault(variable, cell) for cell in {cells[index] for index in unknown}}
            for index in unknown:
                faults.setdefault(index, reasons[cells[index]])
            if not codes.tidy:
                echoes = {cell: codes.echo(cell) for cell in set(cells)}
                for row in rows:
                    row[column] = echoes[row[column]]
        weights = None if self.weight is None else self.weights(all_cells[self.weight :: width], faults)
        return Block(first, numbers, rows, self.cases(table), faults, weights)

    def forget_findings(self) -> bool:
        """Let later blocks number their uncertain findings afresh, as an endless stream would pile them up.

        Returns whether any column had so many.
        """
        crowded = [codes for codes in self.codes.values() if len(codes.uncertain) > _FINDINGS_KEPT]
        for codes in crowded:
            codes.clear()
            codes.uncertain.clear()
        return bool(crowded)
