"""Cases whose states have been worked out already, as those of `learn` have."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bpnc.base.spelling import Spellings
from bpnc.cases.codes import Codes
from bpnc.cases.csvtext import as_text
from bpnc.cases.reader import Block, CaseReader
from bpnc.engine.vocabulary import Vocabulary
from bpnc.network import Ints


class Coded(NamedTuple):
    """For each of some `variables` a row of `codes`: the position of each case's state, or -1 if it is missing."""

    variables: Sequence[str]
    codes: Ints


class CodedReader(CaseReader):
    def __init__(self, coded: Coded, vocabulary: Vocabulary) -> None:
        self._codes = coded.codes
        titles = [*map(as_text, coded.variables)]
        super().__init__("the data", titles, Spellings(vocabulary.states), vocabulary.spellings)

    def where(self, line: int) -> str:
        return f"row {line}"

    def values(self, block: Block, column: int) -> list[object]:
        return list(block.cases.codes[column].tolist())

    def _starts_with_findings(self, column: int, codes: Codes) -> bool:
        return True

    def blocks(self, size: int) -> Iterator[Block]:
        for start in range(0, self._codes.shape[1], size):
            codes = self._codes[:, start : start + size].astype(np.intp)
            yield Block(start + 1, list(range(start, start + codes.shape[1])), [], self.cases(codes), {})
