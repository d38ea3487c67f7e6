"""Dates, shifts, downtime, state and options in tables, and files with workers."""

import datetime
import warnings

import openpyxl
import pytest

from drfjsp_jax import InputError, InputNotice, read, write
from drfjsp_jax.formats.sheets import workbook
from drfjsp_jax.shop.fingerprint import fingerprint
from tests import shops

pytestmark = pytest.mark.filterwarnings("ignore::drfjsp_jax.InputNotice")
WEEK = (shops.DATA / "week.csv").read_text()


def edited(tmp_path, *changes, more=""):
    text = WEEK
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "week.csv").write_text(text + more)
    return read(tmp_path / "week.csv")


def test_the_week_is_one_shop_as_tables_and_as_json():
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*fewer than the general")
        tables, document = (read(shops.DATA / name) for name in ("week.csv", "week.json"))
    assert fingerprint(tables) == fingerprint(document)
    assert tables.jobs[0].step_labels == ["10", "20", "30"] and "part" in tables.jobs[0].details


def test_dates_are_written_as_date_cells(tmp_path):
    write(read(shops.DATA / "week.json"), tmp_path / "week.xlsx")
    due = openpyxl.load_workbook(tmp_path / "week.xlsx")["jobs"]["C2"]
    assert (due.is_date, due.value) == (True, datetime.datetime(2027, 3, 2, 12))


@pytest.mark.parametrize(
    ("typed", "date"),
    [
        ("2027/3/2 12:00", "2027-03-02T12:00"),
        ("2-Mar-2027", "2027-03-02"),
        ('"March 2, 2027 1:30 PM"', "2027-03-02T13:30"),
        ("2 Mar 27", "2027-03-02"),
        ("13.03.2027", "2027-03-13"),
        ("3/13/27 6:00", "2027-03-13T06:00"),
        ("03/03/2027", "2027-03-03"),
        ("Tue 2/3/2027", "2027-03-02"),
        ("27/03/02", "2027-03-02"),
        ("2 Mar 2027 10.45", "2027-03-02T10:45"),
        ("13.3.2027 14.30h", "2027-03-13T14:30"),
        ("2027-03-02 12:00:07", "2027-03-02T12:00"),
        ("2027-03-02 24:00", "2027-03-03T00:00"),
    ],
)
def test_dates_as_people_type_them(typed, date, tmp_path):
    assert edited(tmp_path, "2027-03-02 12:00", typed).jobs[0].due == date


@pytest.mark.parametrize(
    ("changes", "date"),
    [
        (("2027-03-04 10:00", "25/03/2027"), "2027-04-02"),
        (("2027-03-04 10:00", "03/25/2027"), "2027-02-04"),
        (("name,week", "date_order,day first"), "2027-04-02"),
    ],
)
def test_the_file_settles_day_and_month(changes, date, tmp_path):
    assert edited(tmp_path, "2027-03-02 12:00", "02/04/2027", *changes).jobs[0].due == date


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (("2027-03-02 12:00", "02/04/2027"), r"\(due\): .* could be 2027-04-02 or 2027-02-04"),
        (("2027-03-02 12:00", "13/3/2027", "2027-03-04 10:00", "3/13/2027"), "do not agree"),
        (("2027-03-02 12:00", "2 March"), r"\(due\): '2 March' is no date"),
        (("2027-03-02 12:00", "Wed 2027-03-02"), "is no date"),
        (("2027-03-02 12:00", "2027-03-02T12:00Z"), "no zone"),
        (("2027-03-02 12:00", "13.3.2027 14.5h"), "is no date"),
        (("14:30,18:00", "14.30,18.00"), "a decimal or a clock time"),
        (("2027-03-02 12:00", "14/03/02"), "would be in 2014"),
        (("2027-03-02 12:00", "12:00"), "needs its date"),
        (
            ("start,2027-03-01 06:00", ""),
            r"\A[^\n]*\(due\): dates and shifts need the setting start.*\Z",
        ),
        (("Mon-Fri,14:30", "Mon-Fry,14:30"), r"row 10, column A \(days\): expected days"),
        (("14:30,18:00", "14:30,25:00"), r"\(to\): expected a time of day"),
        (("22:00,Mill 1", "22:00,Mill 7"), "unknown machine 'Mill 7'"),
        (("2027-03-02 09:00", "2027-03-02 05:00"), r"\(to\): it ends at .* before it starts"),
        (("07:30,Vice", "07:30,Vice\nDrill,,Vice"), "'Vice' is on 'Mill 1' already"),
        (("07:30,Vice", "07:30,Vise"), "unknown fixture 'Vise'"),
        (
            ("due,weight", "due,done", "12:00,1", "12:00,4"),
            "4 steps are done, but '4711' has only 3",
        ),
        (("14:00,\n", "14:00,Saw\n", "18:00,\n", "18:00,Saw\n"), "'Mill 2' is never open"),
    ],
)
def test_a_wrong_week_is_refused_by_place(changes, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        edited(tmp_path, *changes)


def test_done_drops_first_steps_and_finished_orders(tmp_path):
    jobs = edited(tmp_path, "due,weight", "due,done", "2027-03-02,3", "2027-03-02,2").jobs
    assert [(j.name, j.done, len(j.operations)) for j in jobs[:2]] == [
        ("4711", 1, 2),
        ("4713", 1, 2),
    ]


def test_rows_with_different_fixtures_are_options(tmp_path):
    shop = edited(tmp_path, 'Drill,4.5,"Vice, Angle plate"', "Drill,4,Vice\n,,Drill,5,Angle plate")
    assert shop.jobs[1].operations[1].times() == {
        ("Drill", "Vice"): 96,
        ("Drill", "Angle plate"): 120,
    }


def test_a_planners_own_cells(tmp_path):
    day = datetime.date(2027, 3, 2)
    tables = {
        "operations": [["job", "step", "machine", "time (h)", "Due date"], ["A", 1, "M", 2, day]],
        "settings": [["setting", "value"], ["start", datetime.datetime(2027, 3, 1, 22)]],
        "Shifts": [["Days", "Start", "End"], ["Sunday to Tuesday", "10 pm", 6]],
        "Holidays": [["From", "To"], [datetime.date(2027, 3, 8), datetime.date(2027, 3, 9)]],
        "Maintenance": [["Machine", "Date", "From", "To"], ["M", day, "1:00", "2:30"]],
    }
    (tmp_path / "own.xlsx").write_bytes(workbook(tables))
    shop = read(tmp_path / "own.xlsx")
    assert shop.calendar.shifts[0].days == ("Sun", "Mon", "Tue")
    assert shop.calendar.holidays == ("2027-03-08", "2027-03-09")
    assert (shop.dues, shop.hours["M"].closed) == ({0: 10}, [(3, 4.5)])


def test_a_file_with_workers(tmp_path):
    shop = read(shops.DATA / "workers.fjs")
    assert shop == read(shops.DATA / "workers.json") and shop.fixture_word == "worker"
    text = (shops.DATA / "workers.fjs").read_text()
    (tmp_path / "few.fjs").write_text(text.replace("2 2 3", "2 2 2", 1))
    with pytest.raises(InputError, match="line 2: there is no worker 3"):
        read(tmp_path / "few.fjs")


@pytest.mark.parametrize("headings", ["weight,cost", "weight (kg),due"])
def test_a_parts_weight_is_no_priority(headings, tmp_path):
    (tmp_path / "shop.csv").write_text(f"job,step,machine,time,{headings}\nA,1,M,5,2.5,9\n")
    with pytest.warns(InputNotice, match="not used: 'weight"):
        assert read(tmp_path / "shop.csv").jobs[0].weight == 1
