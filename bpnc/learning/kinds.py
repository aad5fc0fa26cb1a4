"""What each column of a table becomes: states, bins, or nothing."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bpnc.base import limits
from bpnc.base.names import counted, listing, quoted
from bpnc.base.scale import Scale
from bpnc.cases.column import Column
from bpnc.cases.looks import is_code, is_date, is_dressed_number
from bpnc.cases.table import Table
from bpnc.cases.titles import ID_TITLE
from bpnc.errors import Error, warn
from bpnc.network import Floats, Ints

FEW_NUMBERS = 12
MOST_WORDS = 100
_FEWEST_IDENTIFIERS = 8  # rows. Fewer may all differ by chance.
_FEW_MARKS = 5  # such as "unknown" and "<5", among the numbers of a column
_NEARLY_ALL = 0.9
_WORDS_LOOKED_AT = 1000
_SPACES_IN_FREE_TEXT = 3
_ID_TITLE = re.compile(
    r"(?i:(?:.*[\W_])?(?:id|uuid|guid)|id[\W_].*|idnum|index|unnamed: 0|__index_level_\d+__)|.*[a-z]I[Dd]"
)
_DATE_TITLE = re.compile(r"(?i)(?:.*[\W_])?(?:date|datetime|timestamp|when)(?:[\W_].*)?|(?-i:.*[a-z]Date)")
_SPREADSHEET_DAYS = (10_000, 80_000)  # from 1927 to 2119
_UNIX_TIME = 1e8  # seconds, in 1973
_RANKS = (
    "none low medium high",
    "none mild moderate severe",
    "small medium large",
    "never rarely sometimes often always",
    "poor fair good excellent",
    "jan feb mar apr may jun jul aug sep oct nov dec",
    "mon tue wed thu fri sat sun",
    "monday tuesday wednesday thursday friday saturday sunday",
)


class Labelled(NamedTuple):
    """A column whose values are its states. `codes` has the position of each row's state, or -1."""

    states: tuple[str, ...]
    codes: Ints


class Measured(NamedTuple):
    """A column that gets bins. `positions` has that of each row's number among the rising `numbers`, or -1."""

    numbers: Floats
    positions: Ints


class LeftOut(NamedTuple):
    reason: str
    could_be_states: bool = True


Kind = Labelled | Measured | LeftOut


def _are_whole(numbers: Floats) -> bool:
    return bool(np.isfinite(numbers).all() and (numbers == np.floor(numbers)).all())


def _in_order(states: Iterable[str]) -> list[str]:
    """As a person would list them: by their numbers or their rank if they have those, and else by the alphabet."""

    def with_numbers(state: str) -> tuple[list[str], str]:
        return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", state.casefold())], state

    states = sorted(states, key=with_numbers)
    if scale := Scale.of_names(states):
        return [state for _, state in sorted(zip(scale.bins, states))]
    for ranks in map(str.split, _RANKS):
        if all(state.casefold() in ranks for state in states):
            return sorted(states, key=lambda state: ranks.index(state.casefold()))
    return states


def _differ_only_by_habit(spellings: list[str]) -> bool:
    """Yes, yes and YES mean the same. AA, Aa and aa may well not, nor mW and MW."""
    word = spellings[0]
    is_long_enough = sum(map(str.isalpha, word)) > 2 or word.casefold() in ("no", "ok", "y", "n", "m", "f")
    return is_long_enough and set(spellings) <= {word.lower(), word.upper(), word.title(), word.capitalize()}


def _usual_spellings(texts: list[str], counts: Ints) -> dict[str, str]:
    """For each text that is a more common one in another case, that other."""
    groups: dict[str, list[str]] = defaultdict(list)
    for position in np.argsort(-counts, kind="stable").tolist():
        groups[texts[position].casefold()].append(texts[position])
    several = [spellings for spellings in groups.values() if len(spellings) > 1]
    if not all(map(_differ_only_by_habit, several)):
        return {}
    return {rare: usual for usual, *others in several for rare in others}


def _warn_of_look_alikes(states: list[str], column: Column, table: Table) -> None:
    groups: dict[str, list[str]] = defaultdict(list)
    for state in states:
        bare = re.sub(r"\x1b\[[0-9;]*m|\0", "", unicodedata.normalize("NFKC", state))
        groups[" ".join(bare.casefold().rstrip(".").split())].append(quoted(state))
    if alike := [" and ".join(group) for group in groups.values() if len(group) > 1]:
        warn(f"{table.name}: in {quoted(column.title)}, these look alike but are separate states: {listing(alike)}")


def _labelled(column: Column, table: Table) -> Kind:
    limits.require(column.size, limits.STATES, f"the number of states of {quoted(column.title)}")
    texts = [column.text(position) for position in range(column.size)]
    usual = {} if column.is_category else _usual_spellings(texts, column.counts())
    states = _in_order(text for text in texts if text not in usual)
    if len(states) == 1:
        return LeftOut(f"it is always {quoted(states[0])}", could_be_states=False)
    if usual:
        merged = listing(f"{quoted(rare)} as {quoted(state)}" for rare, state in usual.items())
        warn(f"{table.name}: in {quoted(column.title)}, another case makes no other state, so it reads {merged}")
    _warn_of_look_alikes(states, column, table)
    place = {state: position for position, state in enumerate(states)}
    return Labelled(tuple(states), column.renumbered(np.array([place[usual.get(text, text)] for text in texts])))


def _holds_dates(column: Column) -> bool:
    numbers = column.numbers
    if len(column.words) > len(numbers):
        words = column.words[:: 1 + len(column.words) // _WORDS_LOOKED_AT]
        return 2 * sum(map(is_date, words)) > len(words)
    if _are_whole(numbers) and numbers[0] >= 19000101 and numbers[-1] <= 21001231:
        months, days = numbers // 100 % 100, numbers % 100
        return bool(((months >= 1) & (months <= 12) & (days >= 1) & (days <= 31)).all())
    are_days = _SPREADSHEET_DAYS[0] <= numbers[0] and numbers[-1] <= _SPREADSHEET_DAYS[1]
    return bool(_DATE_TITLE.fullmatch(column.title)) and (are_days or numbers[0] >= _UNIX_TIME)


def _numbers_rows(column: Column, filled: int) -> bool:
    """Whether it has whole numbers that only name their rows."""
    if len(column.numbers) <= len(column.words) + 1 or not _are_whole(column.numbers):
        return False
    all_differ = column.size == filled
    # Under a title such as `shop_id`, a few numbers that come again and again are good states.
    are_good_states = column.size <= FEW_NUMBERS and not all_differ and column.title.casefold() != ID_TITLE
    if _ID_TITLE.fullmatch(column.title) and not are_good_states:
        return True
    if not all_differ or filled < _FEWEST_IDENTIFIERS:
        return False
    if len(column.words) > _FEW_MARKS:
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


def _measured(column: Column, table: Table) -> Kind:
    numbers = len(column.numbers)
    if column.words:
        cells = counted(int(np.count_nonzero(column.positions >= numbers)), "cell")
        first = int(column.positions[(column.positions >= numbers).argmax()])
        warn(
            f"{table.place_of(column, first)}: the column {quoted(column.title)} holds numbers, so other text counts "
            f"as missing, in {cells}: {listing(map(quoted, column.words), 4)}"
        )
    if numbers == 1:
        return LeftOut(f"it is always {column.text(0)}", could_be_states=False)
    return Measured(column.numbers, np.where(column.positions < numbers, column.positions, -1))


def kind_of(column: Column, table: Table, *, as_states: bool, most_numbers: int = FEW_NUMBERS) -> Kind:
    """Whole numbers of more than `most_numbers` values get bins."""
    counts = column.counts()
    filled = int(counts.sum())
    if not filled:
        return LeftOut("it is empty", could_be_states=False)
    if as_states or column.size == 1 or (column.is_category and column.size <= MOST_WORDS):
        return _labelled(column, table)
    if _holds_dates(column):
        return LeftOut("it holds dates or times")
    if _numbers_rows(column, filled):
        return LeftOut("it is an identifier")
    _refuse_dressed_numbers(column, table)
    if column.words and not _has_mostly_numbers(column, counts):
        return _text_left_out(column, filled) or _labelled(column, table)
    if _are_whole(column.numbers) and column.size <= most_numbers:
        return _labelled(column, table)
    return _measured(column, table)
