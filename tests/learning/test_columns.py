"""What `learn` makes of a table as it comes: its header, its odd rows, and each kind of column."""

import datetime
import math
import random
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import AWKWARD

import bpnc
from bpnc.learning.bins import even_edges, telling_edges

pytestmark = pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")

ROWS = 60
COIN = ["heads", "tails"] * (ROWS // 2)
WEIGHTS = [round(random.Random(row).gauss(70, 12), 1) for row in range(ROWS)]
DAYS = [datetime.date(2031, 1, 1) + datetime.timedelta(3 * row) for row in range(ROWS)]
TEXT = "Coin,Weight,Colour\n" + "".join(f"{c},{w},{'red' if w > 70 else 'blue'}\n" for c, w in zip(COIN, WEIGHTS))


def learn(data, **options):
    """The result, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return bpnc.learn(data, **options), "\n".join(str(warning.message) for warning in caught)


def column(values, title="X", **options):
    values = (list(values) * ROWS)[:ROWS]
    return learn([{"Coin": coin, title: value} for coin, value in zip(COIN, values)], **options)


@pytest.mark.parametrize(
    ("values", "states"),
    [
        (["b", "a", " a "], ("a", "b")),
        ([3, 10, 2.0, "1"], ("1", "2", "3", "10")),
        ([True, False], ("False", "True")),
        (["high", "low", "medium"], ("low", "medium", "high")),
        (["65+", "<18", "18-65"], ("<18", "18-65", "65+")),
        (["zone 10", "zone 9"], ("zone 9", "zone 10")),
        (["1", "2", "3+"], ("1", "2", "3+")),
        (["007", "010", "120"], ("007", "010", "120")),
        ([2**60, 2**60 + 1], (str(2**60), str(2**60 + 1))),
        ([-(2**53) - 1, -(2**53)], (str(-(2**53)), str(-(2**53) - 1))),
        (["10%", "50%"], ("10%", "50%")),
        (["None", "mild", "NA", "?", None, math.nan], ("None", "mild")),
        (["Yes", "no", "Yes", "YES", "no", "No"], ("no", "Yes")),
        (["AA", "Aa", "aa", "Yes", "Yes", "YES"], ("AA", "Aa", "aa", "Yes")),
        (["6:00", "14:00", "22:00"], ("6:00", "14:00", "22:00")),
        (["Market 01", "Junior 10"], ("Junior 10", "Market 01")),
        (["Agree", "Strongly disagree", "Neutral"], ("Strongly disagree", "Neutral", "Agree")),
    ],
)
def test_text_and_few_whole_numbers_become_states(values, states):
    assert column(values)[0].model.variables["X"] == states


@pytest.mark.parametrize(
    ("title", "values", "reason"),
    [
        ("X", range(1001, 1001 + ROWS), "an identifier"),
        ("patient_id", range(0, 9000, 300), "an identifier"),
        ("X", [f"K-{row * 7}" for row in range(ROWS)], "an identifier"),
        ("X", [f"the {row}th caller was not amused" for row in range(40)], "free text"),
        ("X", [f"town{row}" for row in range(40)], "40 different values"),
        ("X", DAYS, "dates"),
        *(("X", [day.strftime(form) for day in DAYS], "dates") for form in ("%d/%m/%Y", "%d %b %Y", "%B %d, %Y")),
        ("X", [int(day.strftime("%Y%m%d")) for day in DAYS], "dates"),
        ("Visit date", range(45000, 45300, 7), "dates"),
        ("X", [f"8:{minute:02}" for minute in range(20)], "dates or times"),
        ("ts", range(1_700_000_000, 1_700_003_600, 60), "dates or times"),
        ("CustomerNo", random.Random(0).sample(range(10**6, 10**7), ROWS), "an identifier"),
        ("X", ["same", None], "always 'same'"),
        ("X", [2.5], "always '2.5'"),
        ("X", [None], "empty"),
    ],
)
def test_what_is_left_out_is_named_with_its_reason(title, values, reason):
    learned, said = column(values, title)
    assert [*learned.model.variables] == ["Coin"]
    assert reason in learned.left_out[title]
    assert f"left out '{title}', as {learned.left_out[title]}" in said
    assert f"# The column {title} is left out" in learned.model.text()


@pytest.mark.parametrize("title", ["lipid", "width", "Income when hired", "Sales to date", "SalesToDate", "time"])
def test_whole_measurements_that_all_differ_are_no_identifiers(title):
    learned, said = column(random.Random(0).sample(range(20_000, 70_000), ROWS), title)
    assert learned.model.variables[title][0].startswith("-inf..")
    assert not said


def test_the_user_has_the_last_word_on_a_column():
    assert len(column(range(20), states=["x"])[0].model.variables["X"]) == 20
    assert len(column(range(5), bins=2)[0].model.variables["X"]) == 2
    assert len(column(range(5), bins=2, target="X")[0].model.variables["X"]) == 5
    learned, said = column(WEIGHTS, ignore="X")
    assert ([*learned.model.variables], said) == (["Coin"], "")
    frame = pd.DataFrame({"X": pd.Categorical(list(range(20)) * 3)})
    assert len(bpnc.learn(frame).model.variables["X"]) == 20


def test_a_few_marks_among_numbers_count_as_missing_with_a_warning():
    learned, said = column([*WEIGHTS[:57], "n.d.", "lost", "n.d."])
    assert learned.missing == {"Coin": 0, "X": 3}
    assert "row 57: the column 'X' holds numbers, so other text counts as missing, in 3 cells: 'lost', 'n.d.'" in said


@pytest.mark.parametrize("odd", ["70,5", "1,234", "1.234,5", "$70", "(70.5)", "70.5-", "−70", "70%", "７０"])
def test_numbers_in_another_notation_are_refused(odd):
    with pytest.raises(bpnc.Error, match=r"row 9: the column 'X' has .* which cannot be read as a number"):
        column([*WEIGHTS[:9], odd, *WEIGHTS[10:]])


def test_states_that_look_alike_are_pointed_out():
    assert "look alike but are separate states: 'big' and 'big.'" in column(["big", "big.", "small"])[1]


LINES = TEXT.splitlines(keepends=True)
FORMS = {
    "semicolons": (TEXT.replace(",", ";"), ""),
    "tabs in UTF-16": (TEXT.replace(",", "\t").encode("utf-16"), ""),
    "spaces and quotes": (TEXT.replace(",", ", ").replace("red", '"red"'), ""),
    "a delimiter at each end": (TEXT.replace("\n", ",\r\n"), ""),
    "an index": ("," + LINES[0] + "".join(f"{at},{line}" for at, line in enumerate(LINES[1:])), "it has no title"),
    "a title": ("Coins, weights\n\n" + TEXT, ":3: this is taken as the header"),
    "a padded title": ("Coins,,\nExported,2031-05-17,\n,,\n" + TEXT, ":4: this is taken as the header"),
    "groups above the titles": ("Throw,Thing,Thing\n" + TEXT, ":2: this is taken as the header"),
    "units": ("".join([LINES[0], ",kg,\n", *LINES[1:]]), ":2: this row seems to hold units"),
    "totals": (TEXT + "Total,4200.5,\n", ":62: this row seems to hold totals"),
    "totals by another name": (TEXT + f"Total weight,{sum(WEIGHTS):.0f},\n", ":62: this row seems to hold totals"),
    "labels": (
        "".join([LINES[0], "Which side?,How heavy?,What?\nQ1,Q2,Q3\n", *LINES[1:]]),
        ":3: this row seems to hold",
    ),
    "a note": (TEXT + "\nSource: my pocket\n", ":63: this row seems to hold a note"),
    "two files joined": ("".join([*LINES[:30], LINES[0], *LINES[30:]]), "1 row with the header again: 31"),
    "a blank row": ("".join([*LINES[:30], ",,\n", *LINES[30:]]), "skipped 1 blank row"),
    "Netica's": ("// ~->[CASE-1]->~\n" + TEXT.replace(",", "\t"), ""),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_file_gives_the_same_network(file, form):
    content, warning = FORMS[form]
    expected, (learned, said) = bpnc.learn(file("plain.csv", TEXT)), learn(file("other.csv", content))
    assert learned.model.text(flat=True) == expected.model.text(flat=True)
    assert warning in said if warning else not said


def test_frames_and_lists_give_what_their_file_does(file):
    path = file("plain.csv", TEXT)
    frame, expected = pd.read_csv(path), bpnc.learn(path).model.text(flat=True)
    for data in (
        frame,
        frame.astype({"Weight": "float32", "Coin": "category"}),
        pl.read_csv(path),
        frame.to_dict("records"),
    ):
        assert bpnc.learn(data).model.text(flat=True) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (LINES[0], "has no rows"),
        ("".join(LINES[1:]), ":1: the table seems to have no header"),
        ("a,b\nc,d\na,d\nc,b\n", "seems to have no header"),
        (TEXT + "heads,70,red,extra\n", ":62: this row has 4 cells, but the header has 3"),
        (TEXT.replace("Colour", "Coin"), "several columns with the title 'Coin'"),
        (TEXT + "heads,70,red\0\ntails,71,red\n", r":62: the column 'Colour' has 'red\x00', but a state cannot"),
        (TEXT.replace("Colour", "Colour\0"), r"the title 'Colour\x00' holds a NUL"),
        ("Same\nx\nx\n", "has no column to learn from"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(cli, file, content, message):
    result = cli("learn", file("bad.csv", content))
    assert result.status == 1
    assert message in result.err


def test_any_names_survive_and_the_model_reads_its_own_data(tmp_path):
    names = [name for name in AWKWARD if name == name.strip() != ""]
    frame = pd.DataFrame({name: [name, "other"] * 3 for name in names} | {"Word": names[:6]})
    learned, _ = learn(frame, max_parents=1, effort=0)
    learned.model.convert(tmp_path / "odd.bn")
    assert [*bpnc.load(tmp_path / "odd.bn").variables] == [*frame]
    assert learned.model.fit(frame).rows == 6


numbers = st.one_of(st.floats(allow_nan=False), st.floats(-3, 3), st.integers(0, 3).map(float))


@given(
    st.lists(numbers, min_size=2, max_size=40).filter(lambda some: len(set(some)) > 1), st.integers(2, 6), st.randoms()
)
def test_every_bin_holds_a_row_whatever_the_numbers(values, bins, rng):
    distinct, positions, counts = np.unique(values, return_inverse=True, return_counts=True)
    labels = np.array([rng.randrange(3) for _ in values])
    for edges in (even_edges(distinct, counts, bins), telling_edges(distinct, positions, labels, bins)):
        assert all(map(math.isfinite, edges))
        assert set(np.searchsorted(edges, values, side="right")) == set(range(min(bins, len(distinct))))


@pytest.mark.parametrize("scale", [1e-300, 1e-7, 1, 1e9, 1e300])
def test_edges_are_round_and_bins_about_even_at_any_scale(scale):
    values = np.random.default_rng(0).lognormal(size=4000) * scale
    model = bpnc.learn(pd.DataFrame({"X": values}), bins=4).model
    edges = [float(state.partition("..")[2]) for state in model.variables["X"][:-1]]
    assert all(float(f"{edge:.1e}") == edge for edge in edges)
    shares = np.bincount(np.searchsorted(edges, values, side="right")) / len(values)
    assert shares == pytest.approx([0.25] * 4, abs=0.07)
    assert [*model.marginals()["X"].values()] == pytest.approx(shares, abs=1e-3)


def test_a_common_value_gets_one_bin_and_the_others_share_the_rest():
    for values in ([0.0] * 900 + list(np.arange(1, 100) + 0.5), list(np.arange(1, 100) + 0.5) + [500.0] * 900):
        counts = np.array(bpnc.learn(pd.DataFrame({"X": values}), bins=4).model.tables["X"].values) * 1003 - 1
        assert sorted(counts.round())[:3] == pytest.approx([33] * 3, abs=10)


def test_bins_for_a_target_part_it_where_it_changes():
    dose = np.random.default_rng(0).uniform(0, 100, 2000)
    frame = pd.DataFrame({"Dose": dose, "Works": (dose >= 12) & (dose < 85)})
    assert bpnc.learn(frame, target="Works").model.variables["Dose"] == ("-inf..12", "12..85", "85..inf")


@pytest.mark.parametrize("options", [{}, {"bins": 2}, {"bins": 5}, {"target": "Sick"}, {"target": "Sick", "bins": 4}])
def test_cells_beyond_a_limit_are_in_the_bin_that_ends_there(options):
    level = np.random.default_rng(0).lognormal(1.5, 1.5, 400).round(1)
    cells = np.where(level < 5, "<5", np.where(level >= 60, "> 60", level.astype(str)))
    frame = pd.DataFrame({"Level": cells, "Sick": level >= 5})
    learned, said = learn(frame, **options)
    states = learned.model.variables["Level"]
    assert (states[0], states[-1], said) == ("-inf..5", "60..inf", "")
    assert len(states) == max(3, options.get("bins", len(states)))
    assert learned.model.marginals()["Level"]["-inf..5"] == pytest.approx((level < 5).mean(), abs=0.02)
    assert learned.model.score(frame, "Sick").accuracy == 1


@pytest.mark.parametrize("values", [range(ROWS), [f"{number:03}" for number in range(ROWS)], [1, 2, 3, 4]])
def test_a_column_gets_bins_if_the_user_says_that_it_has_numbers(values):
    learned, said = column(values, numbers="X", bins=2)
    assert (learned.model.variables["X"][0][:6], learned.missing["X"], said) == ("-inf..", 0, "")


def test_ordered_categories_keep_their_order():
    values, order = ["hi", "lo", "mid"] * 5, ["lo", "mid", "unused", "hi"]
    for frame in (
        pd.DataFrame({"X": pd.Categorical(values, order, ordered=True)}),
        pl.DataFrame({"X": pl.Series(values, dtype=pl.Enum(order))}),
    ):
        assert bpnc.learn(frame).model.variables["X"] == ("lo", "mid", "hi")


def test_a_case_that_looks_like_a_header_of_numbers_is_kept(file):
    frame = pd.DataFrame(np.random.default_rng(0).integers(3, size=(200, 2)))
    assert bpnc.learn(file("a.csv", frame.to_csv(index=False))).to_json() == bpnc.learn(frame).to_json()


def test_a_series_with_its_index_has_a_header(file):
    learned = bpnc.learn(file("a.csv", pd.Series(WEIGHTS, DAYS, name="Weight").to_csv()))
    assert (learned.rows, [*learned.model.variables]) == (ROWS, ["Weight"])


PAIRS = "yes,no\nno,yes\n" * 10
PEOPLE = [f"p{row},{'xy'[row % 2]},{'yes' if row % 3 else 'no'}\n" for row in range(20)]
SHAPES = {
    "commas in cells between tabs": (
        "City, State\tSmoker\n" + "Austin, TX\tyes\nReno, NV\tno\n" * 10,
        "City, State|Smoker",
    ),
    "short rows": ("A;B;C\n" + "yes\nno\nyes;no;no\nno\nno;yes;yes\n" * 4, "A|B|C"),
    "bars in one column": ("Genre\n" + "Action|Drama\nComedy|Drama\n" * 10, "Genre"),
    "a gap in one column": ("A\n" + "yes\nno\n" * 2 + "\n" + "yes\nno\n" * 8, "A"),
    "a gap among names": ("".join(["Name,Plan,Paid\n", *PEOPLE[:10], "\n", *PEOPLE[10:]]), "Plan|Paid"),
    "a gap under the header": ("".join(["Name,Plan,Paid\n\n", *PEOPLE]), "Plan|Paid"),
    "doubled line ends": ("".join(["Name,Plan,Paid\n", *PEOPLE]).replace("\n", "\r\r\n"), "Plan|Paid"),
    "a column with no title": ("".join(["Name,,Paid\n", *PEOPLE]), "Paid"),
    "details as wide as the table": ("Exported by,Bob\nOn,Monday\n\nA,B\n" + PAIRS, "A|B"),
    "a rule under the header": ("|A|B|\n|---|---|\n" + "|yes|no|\n|no|yes|\n" * 10, "A|B"),
    "years": ("Region,2010,2005\n" + "north,1500,1\nsouth,2500,2\n" * 10, "Region|2010|2005"),
    "titles that are values too": ("Smoker,Drinker,Sex\n" + "Smoker,no,f\nno,Drinker,m\n" * 10, "Smoker|Drinker|Sex"),
    "a source under two columns": ("A,B\n" + PAIRS + "Source: ONS, 2020\n", "A|B"),
    "a sum with no label": ("A,N\n" + "yes,1\nno,2\n" * 10 + ",30\n", "A|N"),
    "a case that starts like a total": ("A,B\n" + PAIRS[:-7] + "mean,yes\n", "A|B"),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_tables_of_odd_shapes_keep_their_titles_and_their_twenty_rows(file, shape):
    content, titles = SHAPES[shape]
    learned = bpnc.learn(file("odd.csv", content))
    assert ("|".join(learned.model.variables), learned.rows) == (titles, 20)


def test_the_user_may_say_which_row_is_the_header(file):
    boxes = file("boxes.csv", "Tea,Milk\n" + "Tea,Milk\nTea,no\nno,Milk\nno,no\n" * 5)
    with pytest.raises(bpnc.Error, match="give its number with --header"):
        bpnc.learn(boxes)
    assert bpnc.learn(boxes, header=1).rows == 20
    titled = file("titled.csv", "Exported by,Bob\nA,B\n" + PAIRS)
    assert ":2: this row seems to hold units or labels, and is left out. If it is the header" in learn(titled)[1]
    learned, said = learn(titled, header=2)
    assert ([*learned.model.variables], learned.rows, said) == (["A", "B"], 20, "")
    with pytest.raises(bpnc.UsageError, match=":99: there is no header in this row"):
        bpnc.learn(titled, header=99)


COUNTS = "Colour,Kids,Ok\n" + "red,1,yes\nblue,0,no\nred,2,no\nblue,2,yes\n" * 5
AGES = "".join(f"{name}son,{30 + row % 7}\n" for row, name in enumerate("ABCDEFGHIJKLMNOPQRST"))
SALES = "north,1,2\nsouth,3,1\n" * 10


@pytest.mark.parametrize("first", ["red,1985,2010", "red,1,2"])
def test_a_case_whose_numbers_could_be_titles_is_no_header(file, first):
    with pytest.raises(bpnc.Error, match="seems to have no header"):
        bpnc.learn(file("a.csv", f"{first}\nblue,1970,2\nred,2,2011\n{first}\n"))


@pytest.mark.parametrize(
    "content",
    [
        "purple,yes,no\n" + "red,yes,no\nblue,no,yes\n" * 3,
        "Ann,34\n" + AGES,
        "Ann,58\n" + AGES,
        "Ann,1,2\n" + SALES,
        "Ann,1961,2010\n" + "Bob,1970,2011\nCy,1971,2012\n" * 3,
        "yes\nno\n" * 5,
    ],
)
def test_a_header_that_may_be_a_case_is_pointed_out(file, content):
    path = file("a.csv", content)
    assert ":1: this is taken as the header, but it looks much like a case" in learn(path)[1]
    assert "looks much like" not in learn(path, header=1)[1]


@pytest.mark.parametrize(
    "content",
    [
        COUNTS,
        COUNTS + "green,1,no\n",
        COUNTS + "\ngreen,1,no\n",
        COUNTS.replace("Ok\n", "Ok\ngreen,1,no\n"),
        COUNTS.replace(",", ", "),
        ("Colour,Kids\n" + "red,1\nblue,0\n" * 10 + "green,2\n").replace("\n", "\r\r\n"),
        "Name,Age\n" + AGES + "Max,41\n",
        "Name,Age\n" + AGES + "\nZoe,41\n",
        "Region,2024\n" + "north,1\nsouth,3\n" * 10,
        "Region,2023,2024\n" + "north,1500,900\nsouth,2500,3100\n" * 10,
        "0,1,2,3\n" + "1,1,4,3\n0,2,2,5\n" * 10,
        "Smoker,Age\n" + "Smoker,30\nno,40\n" * 10,
        'Colour,"Langs (a;b)"\n' + 'red,"a;b"\nblue,"c;d"\n' * 10,
        "Code,Ok\n" + PAIRS + "```x,yes\n",
        "Code\n" + "a\nb\n" * 10 + "```\n",
        "X\n" + "".join(f"1.{row:02}e308\n" for row in range(20)),
    ],
)
def test_an_ordinary_table_keeps_every_row_with_no_warning(file, content):
    learned, said = learn(file("a.csv", content), ignore=["Name"] if content.startswith("Name") else [])
    assert (learned.rows, said) == (len([line for line in content.splitlines() if line]) - 1, "")


@pytest.mark.parametrize(
    ("title", "table"),
    [
        ("Sales, by region, in EUR\n", "Region,2023,2024\n" + SALES),
        ("Survey, wave 2\n", "Smoker,Kids\n" + "yes,1\nno,0\n" * 3),
        ("Survey, wave 2, final, by Bob\n", COUNTS),
    ],
)
def test_a_title_with_commas_is_no_header(file, title, table):
    learned, said = learn(file("titled.csv", title + table))
    assert learned.model.text(flat=True) == bpnc.learn(file("plain.csv", table)).model.text(flat=True)
    assert ":2: this is taken as the header" in said


def test_a_case_that_may_be_the_header_is_pointed_out(file):
    said = learn(file("a.csv", "Sales,by region,in EUR\nRegion,2023,2024\n" + SALES))[1]
    assert ":2: this row is taken as a case, but it looks like a header. If it is, pass --header 2" in said


@pytest.mark.parametrize("again", ["A,B\n", "\ufeffA,B\n", '\ufeff"A","B"\n', "A, B \n"])
@pytest.mark.parametrize(("rows", "header"), [(5, None), (1, 1)])
def test_the_header_again_is_no_case(file, again, rows, header):
    part = "yes,no\nno,yes\n" * rows
    learned, said = learn(file("a.csv", "A,B\n" + again.join([part] * 9)), header=header)
    assert learned.rows == 18 * rows
    assert "skipped 8 rows with the header again" in said


def test_cases_that_equal_the_header_are_pointed_out(file):
    path = file("a.csv", "A\nyes\nno\nA\nyes\n")
    assert "the cases include 1 row with the header again: 4" in learn(path, header=1)[1]
    assert not learn(path, header=1, keep_rows=True)[1]


@pytest.mark.parametrize(
    ("content", "lines"),
    [
        (COUNTS + "\nTotal,25,\nMax,2,\n", [23, 24]),
        (COUNTS + "Mean,1.25,\nSD,0.85,\n", [22, 23]),
        (COUNTS + "Total,25,\nSpread,2,\n", [22, 23]),
        *((COUNTS + f"{label},1,\n", [22]) for label in ("Median", "Avg", "Min", "Std. dev.")),
        (COUNTS + "\nMoyenne,1.25,\n", [23]),
        ("A,B\n" + PAIRS + "\nDraft\n", [23]),
        ("A,B\n" + PAIRS + "Exported by Bob on 3 May\n", [22]),
        (COUNTS.replace("Ok\n", "Ok\n,count,\n"), [2]),
    ],
)
def test_statistics_notes_and_units_are_left_out_unless_the_user_keeps_them(file, content, lines):
    path = file("a.csv", content)
    learned, said = learn(path)
    assert learned.rows == 20
    assert all(f":{line}: this row seems to hold" in said for line in lines)
    learned, said = learn(path, keep_rows=True)
    assert (learned.rows, "seems to hold" in said) == (20 + len(lines), False)


def test_the_way_to_keep_a_row_is_named(cli, file):
    path = file("a.csv", "".join([LINES[0], "edge,unknown,green\n", *LINES[1:]]))
    said = cli("learn", path, "--header", 1).err
    assert ("--keep-rows" in said, "--header" in said) == (True, False)
    assert "edge" in cli("learn", path, "--keep-rows").out


def test_the_user_settles_a_tie_between_delimiters(cli, file):
    path = file("a.csv", "Colour,Langs (a;b)\n" + "red,a;b\nblue,c;d\n" * 10)
    assert "split at ';', but ',' fits just as well. --delimiter" in cli("learn", path).err
    learned, said = learn(path, delimiter=",")
    assert (learned.model.variables["Langs (a;b)"], said) == (("a;b", "c;d"), "")
    assert cli("learn", file("b.csv", TEXT.replace(",", "\t")), "--delimiter", "tab").status == 0
    assert "the delimiter must be one of" in cli("learn", path, "--delimiter", ";,").err
    with pytest.raises(bpnc.UsageError, match="is not a CSV file"):
        bpnc.learn([{"A": "yes"}], delimiter=",")


@pytest.mark.parametrize("table", ["A,B\n" + PAIRS, "A\n" + "yes\nno\n" * 10])
def test_the_fence_of_markdown_is_no_row(file, table):
    assert bpnc.learn(file("a.csv", f"```csv\n{table}```\n")).rows == 20


@pytest.mark.parametrize(("limit", "crowded"), [("<45", 45), (">10", 49), ("<1", 0), (">58", 0)])
def test_a_limit_that_crowds_exact_numbers_into_one_bin_is_pointed_out(limit, crowded):
    said = column([*(row + 0.5 for row in range(ROWS - 1)), limit])[1]
    expected = f"row 59: a bin of 'X' must hold all of '{limit}', so {crowded} exact numbers share that bin"
    assert expected in said if crowded else not said


def test_codes_that_are_the_same_number_are_pointed_out():
    warning = "the same number, and so one state: '3.1' and '3.10'"
    assert warning in column(["3.1", "3.10", "3.9"], states=["X"])[1]
    assert warning in column(["3.1", "3.10", "3.x"])[1]
    assert not column(["1", "1.0", "2"])[1]
    assert not column(["3.1", "3.10", "3.9"])[1]  # these get bins


def test_a_bare_total_of_a_few_counts_does_not_double_the_cases(file):
    learned, said = learn(file("a.csv", "X,Y,n\na,u,5\na,v,3\nb,u,2\nb,v,10\n,,20\n"), weight="n")
    assert (learned.rows, ":6: this row seems to hold totals" in said) == (20, True)
    assert bpnc.learn(file("b.csv", "X,n\na,1\nb,2\nc,3\n"), weight="n").rows == 6


def test_totals_may_stand_under_the_header(file):
    learned, said = learn(file("a.csv", COUNTS.replace("Ok\n", "Ok\nTotal,25,\n")))
    assert (learned.rows, ":2: this row seems to hold totals" in said) == (20, True)
    assert bpnc.learn(file("b.csv", COUNTS.replace("Ok\n", "Ok\nTotal,1,no\n"))).rows == 21
    assert bpnc.learn(file("c.csv", COUNTS.replace("Ok\n", "Ok\nNA,NA,NA\n"))).rows == 21


@pytest.mark.parametrize("command", [["fit", "-o", "new.bn"], ["score", "--var", "Weight"]])
def test_fit_and_score_point_out_a_row_of_totals_that_fits_the_bins(cli, file, command):
    cases = "id,Weight\n" + "".join(f"k{row},{weight}\n" for row, weight in enumerate(WEIGHTS))
    cli("learn", file("a.csv", f"{cases}Total,{sum(WEIGHTS)}\n"), "-o", "a.bn")
    assert "a.csv:62: this row counts as a case" in cli(command[0], "a.bn", "a.csv", *command[1:]).err
    for plain in (cases, cases + "mean,70\nmean,71\n"):
        assert "totals" not in cli(command[0], "a.bn", file("b.csv", plain), *command[1:]).err
