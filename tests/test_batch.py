"""CSV in and CSV out."""

import csv
import gzip
import io
import json
import unicodedata

import pytest
from support import LAWN, quote

import bpnc

CLEAN = "id,Wet,Sprinkler\né1,yes,no\né2,,yes\né3,no,NA\né4,?,?\n"


def table(text):
    return list(csv.reader(io.StringIO(text)))


def test_each_row_is_answered_and_other_columns_pass_through(cli, file):
    result = cli("batch", LAWN, file("cases.csv", CLEAN), "--var", "Rain")
    header, *rows = table(result.out)
    assert header == ["id", "Wet", "Sprinkler", "P(Rain=yes)", "P(Rain=no)", "log_evidence"]
    assert [row[:3] for row in rows] == table(CLEAN)[1:]
    for row, given in zip(
        rows, [{"Wet": "yes", "Sprinkler": "no"}, {"Sprinkler": "yes"}, {"Wet": "no"}, {}], strict=True
    ):
        answer = bpnc.load(LAWN).marginals(["Rain"], given)
        assert [*map(float, row[3:])] == pytest.approx([*answer["Rain"].values(), answer.log_evidence], abs=1e-14)
    assert (result.status, result.err.count("\n"), "'id'" in result.err) == (0, 1, True)


SAVED = {
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "quotes": "\n".join(",".join(f'"{cell}"' for cell in row) for row in table(CLEAN)),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "a title": "Lawn survey, March\n\n" + CLEAN,
    "a title that names a variable": "Wet;;\nsep=;\n" + CLEAN.replace(",", ";"),
    "stray spaces": CLEAN.replace("yes", " yes ").replace("Wet", " Wet\u00a0"),
    "another case": CLEAN.replace("yes", "YES").replace("Wet", "wet"),
    "crlf and a mark": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "a delimiter ends each line": CLEAN.replace("\n", ",\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "short and long rows": CLEAN.replace(",NA", "").replace("yes,no", "yes,no,,"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows-1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("way", SAVED)
def test_csv_as_spreadsheets_save_it(cli, file, way):
    clean, saved = (cli("batch", LAWN, file("cases.csv", text), "--var", "Rain") for text in (CLEAN, SAVED[way]))
    assert saved.status == 0
    assert [[row[0], *row[3:]] for row in table(saved.out)] == [[row[0], *row[3:]] for row in table(clean.out)]


def test_bad_rows_are_reported_and_the_others_answered(cli, file):
    model = file("m.bn", "var A, B: true, false\nP(A) = 0.3, 0.7\nP(B | A) { true -> true; false: 0.5, 0.5 }")
    cases = file("cases.csv", "A,B\nTRUE,false\n\nmaybe,\n,TRUE\ntrue,true,3\n")
    result = cli("batch", model, cases, "--var", "A")
    assert result.status == 1
    assert [row[2:] == [""] * 3 for row in table(result.out)[1:]] == [True, True, False, True]
    for words in (
        ":2: row 1: the evidence is impossible",
        ":4: row 2: 'A' has no state 'maybe'",
        ":6: row 4: it has 3",
    ):
        assert words in result.err
    rows = json.loads(cli("batch", model, cases, "--var", "A", "--json").out)["rows"]
    assert [row["error"] is None for row in rows] == [False, False, True, False]
    assert rows[2]["marginals"]["A"]["true"] == pytest.approx(0.3 / 0.65)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no column is a variable"),
        ("Wte\nyes\n", "did you mean 'Wet'"),
        ("Wet,wet\nyes,no\n", "two columns"),
        ('Wet,note\nyes,"open\nno,x\n', ":2: a quote is opened"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged"),
    ],
)
def test_a_bad_file_is_a_clear_error(cli, file, text, words):
    result = cli("batch", LAWN, file("cases.csv", text))
    assert result.status == 1
    assert words in result.err


def test_a_header_is_not_confused_with_data_that_looks_like_names(cli, file):
    model = file("m.uai", "BAYES 3  2 2 2  3  1 0  1 1  1 2  2 .1 .9  2 .2 .8  2 .3 .7")
    result = cli("batch", model, file("cases.csv", "id,2\n2,0\n3,1.0\n"), "--var", "2")
    assert [row[2] for row in table(result.out)] == ["P(2=0)", "1.0", "0.0"]


NAMES = [
    "=1+1",
    "+x",
    "-x",
    "@SUM(A1)",
    "'=kept",
    "'plain",
    "-1",
    "NA",
    "?",
    "a,b",
    'say "hi"',
    " pad ",
    "a;b",
    "a\nb",
    "é",
    "",
]


def test_samples_feed_a_batch_and_no_name_becomes_a_formula(cli, file):
    states, row = ", ".join(map(quote, NAMES)), ", ".join([f"1/{len(NAMES)}"] * len(NAMES))
    model = file("m.bn", f'var "=cmd|x", B: {states}\nP("=cmd|x") = {row}\nP(B) = {row}')
    sampled = cli("sample", model, "-n", 300, "--seed", 5).out
    answered = cli("batch", model, "-", "--var", "=cmd|x", stdin=unicodedata.normalize("NFD", sampled).encode())
    assert (answered.status, answered.err) == (0, "")
    for text in (sampled, answered.out):
        cells = {cell for row in table(text) for cell in row[:2]}
        assert {cell for cell in cells if cell.startswith(("=", "+", "-", "@"))} == {"-1"}
    drawn = [sample["=cmd|x"] for sample in bpnc.load(model).sample(300, seed=5)]
    assert [NAMES[row[2:].index("1.0")] for row in table(answered.out)[1:]] == drawn
    assert set(drawn) == set(NAMES)
