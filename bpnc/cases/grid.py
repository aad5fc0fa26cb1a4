"""A table whose cells need no splitting."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

from bpnc.errors import printable

NumberedRow = tuple[int, list[str]]
"""The number by which a person finds a row, and its cells as a CSV file would have them."""


class Grid(ABC):
    name: str
    sheet = ""
    titles: list[str] | None = None
    """If the format keeps them apart from the rows. Otherwise the header is one of the first rows."""

    @abstractmethod
    def rows(self) -> Iterator[NumberedRow]:
        """From the first, each time. All have one length."""

    def where(self, row: int) -> str:
        return f"{printable(self.name)}:{row}"

    def categories(self, column: int) -> list[str] | None:
        """Those of a column in their order, or none if they have no order. None unless the format says it has any."""
        return None

    def doubts(self) -> Iterator[str]:
        """What whoever uses the rows should be warned of."""
        return iter(())
