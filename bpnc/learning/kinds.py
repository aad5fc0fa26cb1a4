"""What each column of a table becomes: states, bins, or nothing."""

from __future__ import annotations

import re
from typing import Literal, NamedTuple

import numpy as np

from bpnc.base.names import quoted
from bpnc.base.scale import spell_number
from bpnc.cases.column import Column
from bpnc.cases.looks import is_code, is_date, is_dressed_number, is_time_of_day
from bpnc.cases.table import Table
from bpnc.errors import Error
from bpnc.learning.labelled import Labelled, labelled
from bpnc.learning.measured import Measured, measured
from bpnc.network import Floats, Ints

FEW_NUMBERS = 12
MOST_WORDS = 100
_FEWEST_IDENTIFIERS = 8  # rows. Fewer may all differ by chance.
_FEW_MARKS = 5  # such as "unknown" and "<5", among the numbers of a column
_NEARLY_ALL = 0.9
_WORDS_LOOKED_AT = 1000
_SPACES_IN_FREE_TEXT = 3
_ID_TITLE = re.compile(r"(?i:(?:.*[\W_])?(?:id|uuid|guid)|id[\W_].*)|.*[a-z]I[Dd]")
_TITLE_BY_A_PROGRAM = re.compile(r"(?i)idnum|unnamed: 0|__index_level_\d+__")
"""What Netica and pandas call the numbers of their rows."""
_TITLE_OF_A_COUNTER = re.compile(r"(?i:index|(?:.*[\W_])?(?:no|nr|key)\.?)|.*[a-z](?:No|Nr|Key)")
_DATE_TITLE = re.compile(r"(?i:when|date(?:[\W_]of[\W_].*)?|.*(?<![\W_]to)[\W_]date)|.*[a-z](?<!To)Date")
_TIME_TITLE = re.compile(r"(?i:(?:.*[\W_])?(?:date|datetime|time|timestamp|ts|epoch|at|when))|.*[a-z](?:Date|Time|At)")
_SPREADSHEET_DAYS = (10_000, 80_000)  # from 1927 to 2119
_UNIX_SECONDS = (9e8, 4e9)  # from 1998 to 2096

Wish = Literal["states", "numbers", None]
"""What the user has said that a column is."""


class LeftOut(NamedTuple):
    reason: str
    could_be_kept: bool = True


Kind = Labelled | Measured | LeftOut


def _are_whole(numbers: Floats) -> bool:
    return bool(np.isfinite(numbers).all() and (numbers == np.floor(numbers)).all())


def _are_within(numbers: Floats, ends: tuple[float, float]) -> bool:
    return bool(ends[0] <= numbers[0] and numbers[-1] <= ends[1])


def _holds_dates(column: Column) -> bool:
    numbers = column.numbers
    if len(column.words) > len(numbers):
        words = column.words[:: 1 + len(column.words) // _WORDS_LOOKED_AT]
        if column.size <= FEW_NUMBERS and all(map(is_time_of_day, words)):  # the starts of shifts make good states
            return False
        return 2 * sum(map(is_date, words)) > len(words)
    if _are_whole(numbers) and _are_within(numbers, (19000101, 21001231)):
        months, days = numbers // 100 % 100, numbers % 100
        return bool(((months >= 1) & (months <= 12) & (days >= 1) & (days <= 31)).all())
    if _DATE_TITLE.fullmatch(column.title) and _are_within(numbers, _SPREADSHEET_DAYS):
        return True
    are_unix_times = (_are_within(numbers / per_second, _UNIX_SECONDS) for per_second in (1, 1e3, 1e6))
    return bool(_TIME_TITLE.fullmatch(column.title)) and any(are_unix_times)


def _numbers_rows(column: Column, filled: int) -> bool:
    """Whether it has whole numbers that only name their rows."""
    if len(column.numbers) <= len(column.words) + 1 or not _are_whole(column.numbers):
        return False
    all_differ = column.size == filled
    # Under a title such as `shop_id`, a few numbers that come again and again are good states.
    are_good_states = column.size <= FEW_NUMBERS and not all_differ
    if _ID_TITLE.fullmatch(column.title) and not are_good_states:
        return True
    if not all_differ or filled < _FEWEST_IDENTIFIERS:
        return False
    if len(column.words) > _FEW_MARKS or _TITLE_OF_A_COUNTER.fullmatch(column.title):
        return True
    # Measurements that all differ are spread far more thinly than numbers that were dealt out in turn.
    return bool(np.median(np.diff(column.numbers)) == 1 and np.ptp(column.numbers) < 2 * filled)


def _text_left_out(column: Column, filled: int) -> LeftOut | None:
    all_differ = column.size == filled >= _FEWEST_IDENTIFIERS
    if not (all_differ or column.size > MOST_WORDS or column.size > max(FEW_NUMBERS, filled / 2)):
        return None
    words = column.words[:_WORDS_LOOKED_AT]
    if sum(word.count(" ") for word in words) >= _SPACES_IN_FREE_TEXT * len(words):
        return LeftOut("it is free text")
    if column.size >= _NEARLY_ALL * filled or _ID_TITLE.fullmatch(column.title):
        return LeftOut("it is an identifier")
    return LeftOut(f"it has {column.size:,} different values")


def _refuse_dressed_numbers(column: Column, table: Table) -> None:
    """What 1,234 means depends on who wrote it, and no other command could read the column either."""
    words = column.words[:_WORDS_LOOKED_AT]
    dressed = [word for word in words if is_dressed_number(word)]
    if not dressed or len(words) - len(dressed) > min(_FEW_MARKS, len(dressed) + len(column.numbers) - 1):
        return
    # A few such values, as in 10%, 20% and 50%, do very well as states.
    if column.size > FEW_NUMBERS or len(column.numbers) or any("," in word for word in dressed):
        place = table.place_of(column, len(column.numbers) + words.index(dressed[0]))
        raise Error(
            f"{place}: the column {quoted(column.title)} has {quoted(dressed[0])}, which cannot be read as a number\n"
            "  help: write numbers like -1234.5, with a decimal point and nothing else. Or name the column with "
            "--ignore to leave it out, or with --states to take its cells as they are"
        )


def _has_mostly_numbers(column: Column, counts: Ints) -> bool:
    """Whether its words are only marks among measurements."""
    if any(map(is_code, column.words[:_WORDS_LOOKED_AT])):
        return False
    are_rare = counts[: len(column.numbers)].sum() >= _NEARLY_ALL * counts.sum()
    if len(column.numbers) > FEW_NUMBERS:
        return bool(are_rare) or len(column.words) <= _FEW_MARKS
    return bool(are_rare) and not _are_whole(column.numbers)


def _unless_constant(kind: Labelled | Measured) -> Kind:
    values = kind.states if isinstance(kind, Labelled) else [*map(spell_number, kind.numbers[:2].tolist())]
    if len(values) > 1:
        return kind
    return LeftOut(f"it is always {quoted(values[0])}" if values else "it has no numbers", could_be_kept=False)


def kind_of(column: Column, table: Table, wish: Wish, most_numbers: int) -> Kind:
    """Whole numbers of more than `most_numbers` values get bins."""
    counts = column.counts()
    filled = int(counts.sum())
    if not filled:
        return LeftOut("it is empty", could_be_kept=False)
    if wish == "numbers":
        _refuse_dressed_numbers(column, table)
        return _unless_constant(measured(column, table))
    if wish == "states" or column.size == 1 or (column.categories is not None and column.size <= MOST_WORDS):
        return _unless_constant(labelled(column, table))
    if _TITLE_BY_A_PROGRAM.fullmatch(column.title):
        return LeftOut("it is an identifier")
    if _holds_dates(column):
        return LeftOut("it holds dates or times")
    if _numbers_rows(column, filled):
        return LeftOut("it is an identifier")
    _refuse_dressed_numbers(column, table)
    if column.words and not _has_mostly_numbers(column, counts):
        return _text_left_out(column, filled) or _unless_constant(labelled(column, table))
    if _are_whole(column.numbers) and column.size <= most_numbers:
        return _unless_constant(labelled(column, table))
    return _unless_constant(measured(column, table))
