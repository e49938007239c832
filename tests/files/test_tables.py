import csv
import io
import zipfile
from datetime import date, datetime, time, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mto_advisor.files.cells import figure
from mto_advisor.files.columns import Column
from mto_advisor.files.measures import HOUR, PERCENT
from mto_advisor.files.table_files import read_table
from mto_advisor.files.writing import csv_text
from tests.importers.samples import archive, faults, workbook

COLUMNS = {"a": Column(("a",), portuguese=("ação",), units=(PERCENT,)), "b": Column(("b",))}


def column(path, kind="numbers", bounds=(-1e9, 1e9)):
    table = read_table(path, {"a": Column(("a",), units=(HOUR,))} if kind == "hours" else COLUMNS, ["a"])
    values = getattr(table, kind)("a", *(bounds if kind in ("numbers", "hours") else ()))
    table.check()
    return values


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a;b\n1.234,5;0\n2.000;0", [1234.5, 2000]),
        ('a,b\n"1,234.5",0\n"2,000",0', [1234.5, 2000]),
        ("a;b\n1 234,5;0\n−2;0", [1234.5, -2]),
        ("a;b\n1.200;0,5", [1200]),
        ("a;b\n1.200;0.5", [1.2]),
        ("a;b\n1,200;7", [1.2]),
        ("a,b\n1.200,7", [1.2]),
        ("a\tb\n0,250\t7\n1,250\t7", [0.25, 1.25]),
        ('a,b\n"70,5 %",7\n1e3,7\n-,7', [70.5, 1000, None]),
        ('a;b\n1;"so,"\n2;x\n', [1, 2]),
        ("sep=;\na;b\n3;4", [3]),
        ("a;b\n1;4\nTotal;4\nFonte: a ferrovia;\na;b\n2;4", [1, 2]),
    ],
)
def test_numbers_are_read_as_their_table_writes_them(save, text, expected):
    assert column(save("t.csv", text)) == expected


def test_a_columns_bounds_settle_a_doubtful_number(save):
    assert column(save("t.csv", "a\tb\n80.467\t7"), bounds=(0, 500)) == [80.467]


@pytest.mark.parametrize(
    "text", ["a;b\n1.200;7", 'a,b\n"1,200",7', "a\tb\n1,200\t7", "a;b\n1.200;7\n1.5;7\n1,5;7"]
)
def test_a_number_that_could_be_either_is_refused_with_its_place(save, text):
    assert "t.csv: row 2, column a: may be 1.2 or 1200" in faults(column, save("t.csv", text))


def test_whole_km_with_three_decimals_are_not_taken_for_thousands(save):
    assert "row 2, column a" in faults(column, save("t.csv", "a;b\n5.200;0,5\n7.400;1,5"), "kilometres")


@pytest.mark.parametrize("cell", ["nan", "inf", "1e999", "1.2.3", "1,23,4", "4-", "7 ft", "#DIV/0!", "1_0"])
def test_what_is_no_number_is_never_read_as_one(save, cell):
    assert "row 3, column a" in faults(column, save("t.csv", f"a;b\n1;1\n{cell};1"))


def test_unquoted_decimal_commas_between_commas_are_refused(save):
    assert "row 3: has 3 cells under 2 headings" in faults(column, save("t.csv", "a,b\n1,7\n1,5,7\n2,7"))


def test_an_unclosed_quote_does_not_swallow_the_rows_below(save):
    assert "row 2" in faults(column, save("t.csv", 'a,b\n1,"note\n2,x\n3,y\n'))


@given(st.integers(-(10**9), 10**9), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_any_number_survives_any_pair_of_marks(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(".,", marks))
    assert set(figure(text).readings.values()) == {hundredths / 100}


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-03-31", "2026/3/31", "31/03/2026", "31.03.26", "03/31/2026", "31-mar-2026", "20260331"),
        *("31 de março de 2026", "March 31st 2026", "2026-03-31T23:30:00-03:00", "31/03/2026 08:00", "46112"),
    ],
)
def test_a_date_is_read_in_every_usual_form(save, cell):
    assert column(save("t.csv", f"a,b\n{cell},1"), "dates") == [date(2026, 3, 31)]


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("a,b\n01/02/2026,1\n13/02/2026,1", date(2026, 2, 1)),
        ("a,b\n01/02/2026,1\n01/13/2026,1", date(2026, 1, 2)),
        ("Ação,b\n01/02/2026,1", date(2026, 2, 1)),
        ("a;b\n01/02/2026;1", date(2026, 2, 1)),
        ("a,b\n01/02/2026,1\n02/02/2026,1", date(2026, 2, 1)),
        ("a,b\n01/02/2026,1\n09/02/2026,1\n03/03/2026,1", date(2026, 2, 1)),
    ],
)
def test_the_table_settles_the_order_of_day_and_month(save, text, first):
    assert column(save("t.csv", text), "dates")[0] == first


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ("01/02/2026,1\n01/03/2026,1", "row 2, column a: '01/02/2026' may be day first or month first"),
        ("13/02/2026,1\n02/14/2026,1", "row 3, column a: '02/14/2026' is not in the others' order"),
        ("31/02/2026,1", "row 2, column a: should be a date"),
    ],
)
def test_a_date_that_cannot_be_settled_is_refused(save, rows, fault):
    assert fault in faults(column, save("t.csv", f"a,b\n{rows}"), "dates")


def test_a_workbooks_own_percentages_dates_and_durations_are_read(save):
    def book(*cells, **formats):
        return save("t.xlsx", workbook(data=[["a"], *([cell] for cell in cells)], formats=formats))

    assert column(book(0.7, 70, "70,5", A2="0%", A3='0"%"')) == [70, 70, 70.5]
    assert column(book(datetime.fromisoformat("2026-02-01T23:00")), "dates") == [date(2026, 2, 1)]
    assert column(book(time(17, 18), timedelta(hours=26.5), "1:30"), "hours") == [17.3, 26.5, 1.5]


def test_every_sheet_with_the_headings_is_read(save):
    table = [["a", "b"], [1, 2]]
    assert column(save("t.xlsx", workbook(cover=[["A report"]], data=table))) == [1]
    assert column(save("t.xlsx", workbook(one=table, two=[["b", "a"], [3, 4]]))) == [1, 4]


def test_a_formula_that_was_saved_without_its_value_is_a_fault(save):
    assert "(got '=1+2')" in faults(column, save("t.xlsx", workbook(data=[["a", "b"], ["=1+2", 3]])))


def test_a_formula_gives_the_value_that_was_saved_with_it(save):
    with zipfile.ZipFile(io.BytesIO(workbook(data=[["a"], [3]]))) as book:
        parts = {
            name: book.read(name).replace(b"<v>3</v>", b"<f>1+2</f><v>3</v>") for name in book.namelist()
        }
    assert b"<f>" in parts["xl/worksheets/sheet1.xml"]
    assert column(save("t.xlsx", archive(parts))) == [3]


def test_two_headings_for_one_column_are_refused(save):
    assert "'a', 'Ação' each stand for a" in faults(column, save("t.csv", "a,Ação\n1,2"))


@given(st.text(alphabet="=+-@\t\r\n;,\"' a1", max_size=8), st.sampled_from(",;\t"))
def test_no_text_becomes_a_formula_whatever_the_spreadsheets_delimiter(text, delimiter):
    written = csv_text(["name"], [[text]])
    cells = [cell for row in csv.reader(io.StringIO(written), delimiter=delimiter) for cell in row]
    assert not [cell for cell in cells if cell.lstrip(" ").startswith(("=", "+", "-", "@"))]


def test_written_numbers_stay_numbers_and_escaped_text_reads_back(save):
    path = save("t.csv", csv_text(["a", "b"], [["=1+2", -3.5]]))
    assert path.read_text() == "a,b\n'=1+2,-3.5\n"
    assert column(path, "texts") == ["=1+2"]


def test_a_row_longer_than_the_header_is_pointed_out(save):
    table = read_table(save("t.csv", "a;b\n1;2;\n1;5;2\n"), COLUMNS, ["a"])
    assert [note.partition(" are ")[0] for note in table.notes] == ["row 3: cells past the last heading"]


def test_names_taken_for_one_in_spite_of_their_signs_are_pointed_out(save):
    table = read_table(save("t.csv", "a;b\nX+;1\nX+;1\nx+;1\nX-;1\n"), COLUMNS, ["a"])
    assert table.labels("a") == ["X+"] * 4
    assert table.notes == ["row 5, column a: 'X-' is read as 'X+'"]
