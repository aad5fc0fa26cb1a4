"""Parquet files and workbooks give what the same rows give as CSV, in every command that reads cases."""

import datetime
import io
import json
import subprocess
import sys
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import LAWN, SAMPLES

import bpnc
from bpnc.cases import parquet

pytestmark = pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")

WEATHER = SAMPLES / "weather.bn"
HEADER, ROWS = ["DrySeason", "Wet"], [["yes", "no"], ["no", "yes"]]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def written(frame, kind):
    path = f"cases.{kind}"
    writers = {"csv": frame.to_csv, "parquet": frame.to_parquet, "xlsx": frame.to_excel}
    writers[kind](path, index=False)
    return path


@pytest.mark.parametrize("kind", ["parquet", "xlsx"])
def test_every_command_reads_them_as_it_reads_csv(cli, kind):
    lawn = bpnc.load(LAWN).sample(200, seed=1).to_frame()
    lawn.loc[::7, "Wet"] = None
    days = pd.DataFrame({"Town": [1, 1, 2, 2, 2], "Umbrella": ["yes", None, "no", "no", "yes"]})
    days["Day"] = pd.to_datetime(["2031-05-17", "2031-05-19", "2031-05-17", "2031-05-18", "2031-05-19"])
    for frame, *command in (
        (lawn, "batch", LAWN, "{}", "--var", "Wet"),
        (lawn, "fit", LAWN, "{}", "-o", "-"),
        (lawn, "score", LAWN, "{}", "--var", "Rain", "--folds", 2, "--json"),
        (lawn, "learn", "{}", "--json"),
        (days, "filter", WEATHER, "{}", "--id", "Town", "--time", "Day"),
        (days, "score", WEATHER, "{}", "--id", "Town", "--time", "Day", "--var", "Umbrella", "--json"),
    ):
        paths = written(frame, "csv"), written(frame, kind)
        expected, actual = (cli(*(path if word == "{}" else word for word in command)) for path in paths)
        assert (actual.status, actual.out) == (0, expected.out), actual.err


@pytest.mark.parametrize("kind", ["parquet", "xlsx"])
def test_they_may_come_through_a_pipe_or_under_any_name(cli, kind):
    frame = pd.DataFrame(ROWS, columns=HEADER)
    with open(written(frame, kind), "rb") as stream:
        command = [sys.executable, "-m", "bpnc", "batch", LAWN, "-"]
        done = subprocess.run(command, input=stream.read(), capture_output=True)
    assert done.stdout.decode() == cli("batch", LAWN, written(frame, "csv")).out


@pytest.mark.parametrize(
    ("kind", "module", "words"),
    [("parquet", "pyarrow.parquet", ("Parquet", ".[parquet]")), ("xlsx", "python_calamine", ("Excel", ".[excel]"))],
)
def test_without_the_extra_the_error_names_the_format_and_the_extra(cli, monkeypatch, kind, module, words):
    path = written(pd.DataFrame(ROWS, columns=HEADER), kind)
    monkeypatch.setitem(sys.modules, module, None)
    for result in (cli("batch", LAWN, path), cli("learn", path)):
        assert result.status == 2
        assert all(word in result.err for word in words)


@pytest.mark.parametrize(("kind", "format"), [("parquet", "Parquet"), ("xlsx", "an Excel workbook")])
def test_a_file_that_was_cut_short_is_refused(cli, file, kind, format):
    with open(written(pd.DataFrame(ROWS, columns=HEADER), kind), "rb") as stream:
        result = cli("batch", LAWN, file("short", stream.read()[:-30]))
    assert result.status == 1
    assert f"short cannot be read as {format}" in result.err


def test_a_csv_file_may_start_like_parquet(cli, file):
    assert cli("batch", LAWN, file("genes.parquet", "PAR1,Wet\n1,yes\n")).status == 0


def test_the_types_of_parquet_mean_what_they_print_as(tmp_path):
    moment = datetime.datetime(2031, 5, 17, 8, 30)
    columns = {
        "Short": (pa.array([0.7, None], pa.float32()), ["0.7..1", "0..0.7"]),
        "Coded": (pa.array([0.7, None], pa.float32()).dictionary_encode(), ["0.7..1", "0..0.7"]),
        "Huge": (pa.array([2**63 + 1, None], pa.uint64()), [str(2**63 + 1), str(2**63)]),
        "Exact": (pa.array([Decimal("1.50"), None]), ["1.5", "2"]),
        "Truth": (pa.array([True, None]), ["true", "false"]),
        "Day": (pa.array([moment.date(), None]), ["2031-05-17", "other"]),
        "Moment": (pa.array([moment, None], pa.timestamp("ns")), ["2031-05-17 08:30:00", "other"]),
        "Bytes": (pa.array(["é".encode(), None]), ["é", "e"]),
        "Several": (pa.array([["a, b"], None]), ["a, b", "a"]),
        "Shorts": (pa.array([[0.1], None], pa.list_(pa.float32())), ["0.1", "0.2"]),
    }
    pq.write_table(pa.table({name: array for name, (array, _) in columns.items()}), tmp_path / "a.parquet")
    model = bpnc.build({name: states for name, (_, states) in columns.items()})
    fitted = model.fit(tmp_path / "a.parquet", prior=0)
    assert fitted.rows == 2
    assert {name: table.values.tolist() for name, table in fitted.model.tables.items()} == {
        name: [1, 0] for name in columns
    }


def test_parquet_is_read_a_part_at_a_time(tmp_path, monkeypatch):
    class Watched(io.FileIO):
        most_read = 0

        def read(self, size=-1):
            data = super().read(size)
            self.most_read += len(data)
            return data

    path = tmp_path / "long.parquet"
    table = pa.table({"x": [str(number) for number in range(300_000)]})
    pq.write_table(table, path, compression=None, use_dictionary=False, data_page_size=2**14)
    monkeypatch.setattr(parquet, "_CELLS_AT_ONCE", 1000)
    with Watched(path) as stream:
        assert next(parquet.ParquetGrid(stream, "long").rows()) == (1, ["0"])
        assert 0 < stream.most_read < path.stat().st_size / 5


def test_a_fault_is_placed_by_the_row_that_a_person_sees(cli):
    workbook("a.xlsx", Notes=[["Read me"]], Data=[[], ["Lawns of 2031"], [], HEADER, ROWS[0], ["yes", "damp"]])
    assert "a.xlsx[Data]:6: row 2: 'Wet' has no state 'damp'" in cli("batch", LAWN, "a.xlsx").err
    path = written(pd.DataFrame([ROWS[0], ["yes", "damp"]], columns=HEADER), "parquet")
    assert "cases.parquet:2: row 2: 'Wet' has no state 'damp'" in cli("batch", LAWN, path).err


@pytest.mark.parametrize("command", [("fit", LAWN, "a.xlsx", "-o", "a.bn"), ("learn", "a.xlsx")], ids=["fit", "learn"])
def test_among_several_sheets_of_data_one_must_be_named(cli, command):
    workbook("a.xlsx", Notes=[["Read me"], ["first"]], North=[HEADER, *ROWS], South=[HEADER, *ROWS * 2])
    assert "a.xlsx has data in several sheets: North, South\n  help: choose one with --sheet" in cli(*command).err
    for sheet, rows in (("North", 2), ("south", 4), ("3", 4)):
        assert json.loads(cli(*command, "--sheet", sheet, "--json").out)["rows"] == rows
    assert "no sheet 'Nort': did you mean 'North'?" in cli(*command, "--sheet", "Nort").err


def test_a_hidden_sheet_is_read_only_by_name(cli):
    book = workbook("a.xlsx", Old=[HEADER, *ROWS * 2], New=[HEADER, *ROWS])
    book["Old"].sheet_state, book.active = "hidden", 1
    book.save("a.xlsx")
    assert (bpnc.learn("a.xlsx").rows, bpnc.learn("a.xlsx", sheet="Old").rows) == (2, 4)


def test_only_a_workbook_has_sheets(cli, file):
    assert "is not a workbook" in cli("batch", LAWN, file("a.csv", "Wet\nyes\n"), "--sheet", "Data").err
    with pytest.raises(bpnc.UsageError, match="is not a workbook"):
        bpnc.load(LAWN).fit([{"Wet": "yes"}], sheet="Data")


def test_a_merged_cell_stands_for_each_of_its_rows(cli):
    book = workbook("a.xlsx", Data=[[], [None, *HEADER], [None, "yes", "no"], [None, None, "yes"], [None, None, "no"]])
    book["Data"].merge_cells("B3:B4")
    book.save("a.xlsx")
    assert [row["cells"][0] for row in json.loads(cli("batch", LAWN, "a.xlsx", "--json").out)["rows"]] == [
        "yes",
        "yes",
        "",
    ]


def test_errors_and_formulas_with_no_result_are_not_passed_over_in_silence(cli):
    workbook("a.xlsx", Other=[["=1+1"]], Data=[HEADER, ["#DIV/0!", "yes"], ["no", '=IF(A3="no","yes","no")'], *ROWS])
    for result in (cli("batch", LAWN, "a.xlsx"), cli("learn", "a.xlsx")):
        assert result.status == 0
        assert "never worked out, counts as missing in 2 cells: A2, B3" in result.err


def test_a_blank_row_of_a_sheet_is_skipped_as_in_csv(cli):
    workbook("a.xlsx", Data=[HEADER, ROWS[0], [], ROWS[1]])
    skipped, kept = cli("batch", LAWN, "a.xlsx"), cli("batch", LAWN, "a.xlsx", "--keep-blank-rows")
    assert (skipped.out.count("\n"), kept.out.count("\n")) == (3, 4)
    assert "skipped 1 blank row" in skipped.err


@pytest.mark.parametrize("mode", ["auto", "manual"])
@pytest.mark.parametrize(
    ("formulas", "cells", "warning"),
    [
        ({"C3": 0, "C4": 0}, ["", ""], "counts as missing in 2 cells: C3, C4"),
        ({"C3": 0, "C4": 0, "D3": 5}, ["", ""], "counts as missing in 2 cells: C3, C4"),
        ({"C3:C4": 0}, ["", ""], "counts as missing in 2 cells: C3, C4"),
        ({"C3": 0, "C4": 5}, ["0", "5"], "is read as 0 in 1 cell: C3"),
        ({"C3:C4": 5}, ["5", "0"], "is read as 0 in 1 cell: C4"),
        ({"C3": 5}, ["5", "0"], ""),
    ],
)
def test_a_zero_that_may_only_stand_in_for_a_formulas_result_is_named(cli, mode, formulas, cells, warning):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook("a.xlsx") as book:
        book.set_calc_mode(mode)
        sheet = book.add_worksheet()
        sheet.write_column("B2", ["Wet", "yes", "yes"])
        sheet.write_column("C2", ["Sum", 0, 0])
        for place, result in formulas.items():
            write = sheet.write_array_formula if ":" in place else sheet.write_formula
            write(place, "=1+4", None, result)
    done = cli("batch", LAWN, "a.xlsx", "--json")
    assert [row["cells"][1] for row in json.loads(done.out)["rows"]] == cells
    assert warning in done.err if warning else "worked out" not in done.err


def test_a_header_may_be_two_rows_tall(cli):
    book = workbook("a.xlsx", Data=[HEADER, [], *ROWS])
    for cells in ("A1:A2", "B1:B2"):
        book["Data"].merge_cells(cells)
    book.save("a.xlsx")
    assert bpnc.load(LAWN).fit("a.xlsx").rows == 2


def test_learn_says_which_sheet_it_chose(cli):
    workbook("a.xlsx", Notes=[["Read me"]], Data=[HEADER, *ROWS])
    assert "only the sheet 'Data' is read" in cli("learn", "a.xlsx").err


def test_the_types_that_pandas_adds_to_parquet_are_not_taken_for_their_storage(cli):
    frame = pd.DataFrame(
        {
            "Year": pd.PeriodIndex(["2019", None, "2021"], freq="Y"),
            "Span": pd.IntervalIndex.from_tuples([(0, 5), (5, 9.5), None]),
            "Wet": "yes",
        }
    )
    command = [sys.executable, "-m", "bpnc", "batch", LAWN, written(frame, "parquet"), "--json"]
    expected = json.loads(cli("batch", LAWN, written(frame, "csv"), "--json").out)
    assert json.loads(cli(*command[3:]).out) == expected
    assert json.loads(subprocess.run(command, capture_output=True).stdout) == expected  # where pandas is not yet loaded


def test_learn_takes_from_parquet_what_it_takes_from_the_frame(cli):
    shops = pd.Categorical([str(101 + row % 30) for row in range(60)])
    sizes = pd.Categorical(["S", "M", "L"] * 20, ["S", "M", "L"], ordered=True)
    frame = pd.DataFrame({"Shop": shops, "Size": sizes}, index=[0, 1, 2] * 20)
    frame.to_parquet("a.parquet")
    assert bpnc.learn("a.parquet").model.variables == bpnc.learn(frame).model.variables


def test_a_named_index_is_a_column_even_if_it_is_evenly_spaced(cli, monkeypatch):
    monkeypatch.setattr(parquet, "_CELLS_AT_ONCE", 4)
    frame = pd.DataFrame({"Wet": ["no", "yes", "yes"]}, index=pd.RangeIndex(20, -10, -10, name="Dose"))
    frame.to_parquet("a.parquet")
    rows = json.loads(cli("batch", LAWN, "a.parquet", "--json").out)["rows"]
    assert [row["cells"] for row in rows] == [["no", "20"], ["yes", "10"], ["yes", "0"]]
    assert bpnc.learn("a.parquet").model.variables["Dose"] == ("0", "10", "20")
    frame.rename_axis(None).to_parquet("unnamed.parquet")
    assert [*bpnc.learn("unnamed.parquet").model.variables] == ["Wet"]
    pq.write_table(pq.read_table("a.parquet").slice(1), "part.parquet")
    assert "the index 'Dose' is left out" in cli("batch", LAWN, "part.parquet").err


def test_bytes_that_are_not_text_stay_apart(cli):
    pq.write_table(pa.table({"X": [b"a", b"\xfe", b"\xff"]}), "a.parquet")
    assert set(bpnc.learn("a.parquet").model.variables["X"]) == {"a", r"\xfe", r"\xff"}


def test_periods_without_pandas_are_not_passed_over_in_silence(cli, monkeypatch):
    path = written(pd.DataFrame({"Year": pd.PeriodIndex(["2019", "2021"], freq="Y"), "Wet": "yes"}), "parquet")
    assert "holds periods" not in cli("learn", path).err
    monkeypatch.setattr(parquet, "_pandas", lambda: None)
    for result in (cli("batch", LAWN, path), cli("learn", path)):
        assert "the column 'Year' holds periods" in result.err
        assert "period 51" in result.out


def test_categories_that_are_numbers_get_no_bins(cli):
    frame = pd.DataFrame(
        {"Shop": pd.Categorical([*range(0, 140, 7)] * 3), "Dose": pd.Categorical([0.1, 0.25, 0.5] * 20)}
    )
    frame.to_parquet("a.parquet")
    variables = bpnc.learn("a.parquet").model.variables
    assert (len(variables["Shop"]), variables["Dose"]) == (20, ("0.1", "0.25", "0.5"))
