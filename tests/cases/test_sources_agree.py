"""The same rows give the same findings and faults from every source."""

import csv
import io
import random
from types import SimpleNamespace

import pandas as pd
import polars as pl
import pytest

from bpnc.base.scale import Scale
from bpnc.base.spelling import Spellings
from bpnc.cases.casefile import CaseFile
from bpnc.cases.frames import Columns
from bpnc.cases.opening import opened_file

# For each variable: its states, and values of one type that a column of it may hold.
VARIABLES = {
    "DrySeason": (("yes", "no"), ["yes", "no", "YES", " no ", "NA", "?", "maybe", "!=yes", "#1"]),
    "Level": (("lo", "med", "hi"), ["hi", "{lo, hi}", "~{med}", "{lo 0.5, hi}", "{lo 7}", "{lo, x}", "*"]),
    "Odd": (("NA", "a b", "x,y", "=1", 'q"', "é", "a", "A"), ["NA", "a b", "x,y", "'=1", 'q"', "e\u0301", "A", "//"]),
    "Count": (("0", "1", "2"), [0, 1, 2, 3]),
    "Flag": (("true", "false"), [True, False]),
    "Heat": (("cold", "warm"), [-0.5, 0.0, 0.7, 1.5, 99.5]),
    "Band": (("0..5", "5..10"), ["0..5", "(5, 10]", "7", "(1, 2]"]),
}
STATES = {variable: states for variable, (states, _) in VARIABLES.items()}


def spellings(variable):
    return Spellings(STATES[variable], Scale.of_edges([-1, 0.7, 2]) if variable == "Heat" else None)


def random_rows(generator):
    choices = {"id": ["first", "two words", "a,b"], "n": [1, 2.5, 0]}
    for variable in generator.sample(sorted(VARIABLES), generator.randint(1, len(VARIABLES))):
        near = "dry_season" if variable == "DrySeason" else variable
        choices[generator.choice([variable, variable.upper(), near])] = [*VARIABLES[variable][1], None]
    titles = generator.sample(sorted(choices), len(choices))
    return [{title: generator.choice(choices[title]) for title in titles} for _ in range(generator.randint(1, 12))]


def as_csv(rows, delimiter):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([rows[0], *(row.values() for row in rows)])
    return text.getvalue()


def as_cas(rows, generator):
    separator = generator.choice(["\t", "  ", ", "])

    def cell(value):
        if value is None:
            return generator.choice(["*", ""]) if separator != "  " else "*"
        needs_quotes = isinstance(value, str) and "{" not in value and any(mark in value for mark in ' ,"/')
        return '"' + value.replace('"', '""') + '"' if needs_quotes else str(value)

    lines = [separator.join(rows[0]), *(separator.join(map(cell, row.values())) for row in rows)]
    return "".join(line + generator.choice(["\n", " // a note\n", "\n/* a\nnote */\n"]) for line in lines)


def findings(reader, size):
    """For each row its fault, or its weight and what it says of each variable."""
    reader.weigh_by("n")
    rows = []
    for block in reader.blocks(size):
        for row in range(block.cases.size):
            said = {}
            for variable, code, uncertain in zip(reader.columns, block.cases.codes[:, row], block.cases.uncertain):
                count = len(STATES[variable])
                said[variable] = code if code < count else uncertain[code - count]
            rows.append((block.faults.get(row), block.weights[row], said))
    return rows


@pytest.mark.parametrize("seed", range(60))
def test_every_source_reads_the_same(seed, tmp_path):
    generator = random.Random(seed)
    rows = random_rows(generator)
    expected = findings(Columns(rows, STATES, spellings), 100)
    assert len(expected) == len(rows)
    columns = {title: [row[title] for row in rows] for title in rows[0]}
    frames = {
        "pandas": pd.DataFrame(rows, dtype=object),
        "nullable": pd.DataFrame(rows).convert_dtypes(),
        "categories": pd.DataFrame(rows, dtype=object).astype("category"),
        "polars": pl.DataFrame(columns, strict=False),
    }
    for name, frame in frames.items():
        assert findings(Columns(frame, STATES, spellings), generator.randint(1, 5)) == expected, name
    for name, text in {"a.csv": as_csv(rows, generator.choice(",;\t|")), "a.cas": as_cas(rows, generator)}.items():
        reader = CaseFile(io.StringIO(text, newline=""), name, STATES, spellings)
        assert findings(reader, generator.randint(1, 5)) == expected, text
    frames["polars"].write_parquet(tmp_path / "a.parquet")
    frames["pandas"].to_excel(tmp_path / "a.xlsx", index=False, startrow=seed % 3, startcol=seed % 2, engine="openpyxl")
    for name in ("a.parquet", "a.xlsx"):
        with opened_file(tmp_path / name, SimpleNamespace(states=STATES, spellings=spellings), None) as file:
            assert findings(file.reader, generator.randint(1, 5)) == expected, name
