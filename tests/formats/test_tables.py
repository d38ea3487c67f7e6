"""Workbooks and CSV files, as people save them."""

import datetime
from decimal import Decimal

import openpyxl
import pytest

from drfjsp_jax import InputError, InputNotice, read

pytestmark = pytest.mark.filterwarnings("ignore::drfjsp_jax.InputNotice")
OPERATIONS = """job,step,machine,time,fixtures
007,1,Fräse,1.5,F1
007,1,Drill,2,F1
007,2,Drill,30,
B,1,Fräse,2.4,F1
"""
SETUPS = "fixture,machine,load,unload\nF1,Fräse,0.5,1\nF1,Drill,2,1\n"


def from_csv(folder, change=str, encoding="utf-8", operations=OPERATIONS):
    for name, text in (("operations", operations), ("setups", SETUPS)):
        (folder / f"{name}.csv").write_bytes(change(text).encode(encoding))
    return read(folder / "operations.csv")


def from_workbook(folder, change):
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    for name, text in (("Operations", OPERATIONS), ("Setups", SETUPS)):
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(
                [
                    float(c) if c[:1] in list("123456789") or c == "0.5" else c
                    for c in line.split(",")
                ]
            )
    change(book["Operations"])
    book.save(folder / "shop.xlsx")
    return read(folder / "shop.xlsx")


def is_the_clean_shop(shop):
    times = [[op.machines for op in job.operations] for job in shop.jobs]
    return (
        [job.name for job in shop.jobs] == ["007", "B"]
        and times == [[{"Fräse": 1.5, "Drill": 2}, {"Drill": 30}], [{"Fräse": Decimal("2.4")}]]
        and [op.fixtures for op in shop.operations] == [("F1",), (), ("F1",)]
        and [(s.machine, s.load, s.unload) for s in shop.setups]
        == [("Fräse", 0.5, 1), ("Drill", 2, 1)]
    )


def by_line(change):
    return lambda text: "\n".join(map(change, text.splitlines()))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_csv_encodings(tmp_path, encoding):
    assert is_the_clean_shop(from_csv(tmp_path, encoding=encoding))


CSV_CHANGES = {
    "semicolons and decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "tabs": lambda t: t.replace(",", "\t"),
    "a separator line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "old line ends": lambda t: t.replace("\n", "\r"),
    "a title": lambda t: "Routings, week 12\n\n" + t,
    "empty rows": lambda t: t.replace("\n", "\n,,,\n\n"),
    "an extra column": by_line(lambda line: "note," + line),
    "reordered columns": by_line(lambda line: ",".join(line.split(",")[::-1])),
    "quotes": by_line(lambda line: ",".join(f'"{cell}"' for cell in line.split(","))),
    "stray spaces": lambda t: t.replace(",", " ,\xa0"),
    "letter case": lambda t: t.replace("job,step", "JOB,Step").replace("2,Drill", "2,DRILL"),
    "blank repeats": lambda t: t.replace("007,1,Drill", ",,Drill").replace("007,2", ",2"),
    "steps in tens": lambda t: t.replace("7,1,", "7,10,").replace("7,2,", "7,20,"),
    "full-width text": lambda t: t.replace("2,Drill,30", "2,Ｄｒｉｌｌ,３０"),
    "a row of units": lambda t: t.replace("fixtures\n", "fixtures\n,,,[min],\n"),
    "a row of totals": lambda t: t + "Total,,,35.9\n",
    "binary noise": lambda t: t.replace("2.4", "2.4000000000000004"),
}


@pytest.mark.parametrize("kind", CSV_CHANGES)
def test_csv_variants(tmp_path, kind):
    assert is_the_clean_shop(from_csv(tmp_path, CSV_CHANGES[kind]))


@pytest.mark.parametrize(("name", "encoding"), [("Токарный станок", "cp1251"), ("车床", "gb18030")])
def test_a_guessed_code_page_gets_a_note_and_can_be_overruled(tmp_path, name, encoding):
    (tmp_path / "a.csv").write_bytes(f"job,step,machine,time\nA,1,{name},3".encode(encoding))
    with pytest.warns(InputNotice, match="not UTF-8.*--encoding"):
        read(tmp_path / "a.csv")
    shop = read(tmp_path / "a.csv", encoding=encoding)
    assert (shop.machines, list(shop.notes)) == ((name,), [])
    with pytest.raises(InputError, match="line 2: this is not utf-8"):
        read(tmp_path / "a.csv", encoding="utf-8")


def test_a_note_beside_a_tables_marker(tmp_path):
    (tmp_path / "a.csv").write_text(f"[operations]\n{OPERATIONS}[setups],,,,checked\n{SETUPS}")
    assert is_the_clean_shop(read(tmp_path / "a.csv"))


@pytest.mark.parametrize(
    ("change", "notice"),
    [
        (
            lambda t: t.replace("2,Drill", "2,Drill."),
            "'Drill.' is taken to be another than 'Drill'",
        ),
        (lambda t: t.replace(",F1\n", ",\n"), "no step uses 'F1'"),
    ],
)
def test_a_likely_slip_that_changes_the_shop_gets_a_notice(tmp_path, change, notice):
    with pytest.warns(InputNotice, match=notice):
        from_csv(tmp_path, change)


def put(**cells):
    def change(sheet):
        for at, value in cells.items():
            sheet[at], style = value if isinstance(value, tuple) else (value, "General")
            sheet[at].number_format = style

    return change


WORKBOOK_CHANGES = {
    "a title": lambda sheet: (sheet.insert_rows(1, 2), put(A1="Routings")(sheet)),
    "an empty first column": lambda sheet: sheet.insert_cols(1),
    "merged jobs": lambda sheet: sheet.merge_cells("A2:A4"),
    "numbers as text": put(D2="1,5", B2=" 1"),
    "a padded number as a name": put(A2=(7, "000")),
    "formulas": put(D4="=D3*15", D2="=SUM(Setups!C2:D2)"),
    "clock times": put(
        D1="time (min)", D4=(datetime.time(0, 30), "h:mm"), D2=(90 / 86400, "mm:ss")
    ),
}


@pytest.mark.parametrize("kind", WORKBOOK_CHANGES)
def test_workbook_variants(tmp_path, kind):
    assert is_the_clean_shop(from_workbook(tmp_path, WORKBOOK_CHANGES[kind]))


def test_rounding_is_reported_with_its_place_and_its_resolution(tmp_path):
    with pytest.warns(InputNotice, match=r"resolution 0.001:\s+.*row 2, column D.* -> 0.333"):
        shop = from_workbook(tmp_path, put(D2=0.333333333))
    assert shop.operations[0].machines["Fräse"] == Decimal("0.333")
    assert read(tmp_path / "shop.xlsx", resolution=0.25).operations[0].machines["Fräse"] == 0.25


def test_all_problems_come_at_once_by_sheet_row_and_column(tmp_path):
    with pytest.raises(InputError) as caught:
        from_workbook(tmp_path, put(D2="soon", D3=-1, E5="F11", D4="=VLOOKUP(A1,A:B,2)"))
    for expected in (
        "sheet 'Operations', row 2, column D (time): expected a number, not 'soon'",
        "row 3, column D (time): a time cannot be negative: -1",
        "row 4, column D (time): the formula",
        "row 5, column E (fixtures): unknown fixture 'F11'; did you mean 'F1'?",
    ):
        assert expected in str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("30", "0:30", "clock time .* no stated unit"),
        ("2.4", "2,4", "6 cells under 5 headings"),
        (",time,", ",tiem,", "unknown heading 'tiem'; did you mean 'time'"),
        ("fixtures\n", "fixtures,time\n", "could both be 'time'"),
        ("Drill,2,F1", "Fräse,2,F1", "already, in row 2"),
    ],
)
def test_an_ambiguous_table_is_refused_by_cause(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        from_csv(tmp_path, operations=OPERATIONS.replace(old, new))
