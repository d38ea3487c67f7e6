"""Explaining a file once, advice that is safe to follow, and the floor's tables."""

import datetime
import re

import openpyxl
import pytest

from drfjsp_jax import InputError, read
from drfjsp_jax.shop.fingerprint import fingerprint
from tests import shops
from tests.formats.readings import in_a_line, open_hours, options_of, reading
from tests.formats.test_layouts import CASES, EXPECTED, HEAD

pytestmark = pytest.mark.filterwarnings("ignore::drfjsp_jax.InputNotice")
START = "\n[settings]\nstart,2027-03-01 06:00\n"


@pytest.fixture
def file(tmp_path):
    def written(text, name="shop.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return written


ORDER = "\n[orders]\norder,part,quantity\nW,P,40"
ADVISED = {
    "job,step,machine,Run (pieces per hour)\nA,1,M,30": (
        {"time": "Run (pieces per hour)"},
        "A: M=2",
    ),
    "part,step,machine,time,Batch Size\nP,1,M,5,20" + ORDER: (
        {"time_per_batch": "time"},
        "W: M=10",
    ),
    "job,step,machine,time,phase\nA,1,M,3,Finished\nB,1,M,3,Open": ({}, "B: M=3"),
    "job,step,machine,time,die\nA,1,M,3,D\nB,1,N,3,D": ({}, None),
    "job,rank,operation,machine,time\nA,2,Pack,M,3\nA,1,Cut,N,4": ({}, "A: N=4 > M=3"),
    "part,step,machine,cycle time,qty\nP,1,M,60,20" + ORDER: ({}, "W: M=120"),
    "job,Saw,Mill\nA,3,\nB,4,5": ({}, None),
    "part,step,machine,time,Los Nr\nP,1,M,3,a\nP,2,N,3,a\nP,3,M,3,b\nP,4,N,3,b": (
        {},
        "a: M=3 > N=3; b: M=3 > N=3",
    ),
}


@pytest.mark.parametrize("text", ADVISED)
def test_advice_gives_the_right_shop_or_a_further_refusal(file, text):
    path, (settling, right) = file(text), ADVISED[text]

    def outcomes(columns):
        shop, said = reading(path, columns=columns)
        advice = [] if shop else re.findall(r'--column ([a-z_]+)="?([^"]+?)(?:"| if )', said)
        likely = re.findall(r"\('(.+?)'\), with .*likely role: (\w+)$", said, re.M)
        advice += [(role, heading) for heading, role in likely]
        further = ({**columns, r: h} for r, h in advice if r not in columns and h != "HEADING")
        return {shop and in_a_line(shop)}.union(*map(outcomes, further))

    assert outcomes({}) <= {None, right} and right in outcomes(settling)


def test_inspect_shows_the_reading_and_writes_what_settles_it(command, file, tmp_path):
    text = "Los,step,machine,time per piece (Std),Menge,Kunde,status\nA,10,M,2,5,North,Halt\n"
    path, mapping = file(text + "B,10,M,1,3,South,Open" + START), tmp_path / "plant.toml"
    said = command("inspect", path, "--column", "job=Los", "--out", mapping, status=2)
    assert re.search(r"'Menge' +unknown.* '5', '3'", said) and "--unit" in said
    assert "not understood" in command("inspect", path, "--mapping", mapping, status=2)
    edited = mapping.read_text().replace('# Menge = "detail"', 'Menge = "quantity"')
    edited = edited.replace("[units]", '[units]\n"time per piece (Std)" = "hours"')
    mapping.write_text(edited.replace("[statuses]", '[statuses]\nHalt = "leave out"'))
    said = command("inspect", path, "--mapping", mapping)
    assert (
        "M: 3 hours (3 x 1)" in said
        and "Kunde South" in said
        and "Tue 2027-03-02  00:00-24:00" in said
    )
    shop = read(path, mapping=mapping)
    assert in_a_line(shop) == "B: M=3" and any("left out" in note for note in shop.notes)
    assert "it exists" in command("inspect", path, "--out", mapping, status=2)


@pytest.mark.parametrize("name", [n for n in EXPECTED if n.endswith((".csv", ".xlsx"))])
def test_a_written_mapping_reads_the_same(name, command, tmp_path):
    flags = EXPECTED[name].get("flags", ())
    first, _ = reading(CASES / name, **options_of(flags))
    command("inspect", CASES / name, *flags, "--out", tmp_path / "m.toml", status=0 if first else 2)
    if first or (tmp_path / "m.toml").exists():
        assert reading(CASES / name, mapping=tmp_path / "m.toml")[0] == first


@pytest.mark.parametrize(
    ("mapping", "cause"),
    [
        ({"colums": {}}, "unknown section 'colums'; did you mean 'columns'"),
        ({"columns": {"jobs": {"time": "load"}}}, r"\[columns.jobs\]: unknown role 'load'"),
        ({"units": {"time": "furlongs"}}, "not 'furlongs'"),
        ({"units": {"tim": "h"}}, "no column is headed 'tim'"),
        ({"statuses": {"x": "later"}}, "not 'later'"),
        ({"sheets": {"shop": "prices"}}, "not 'prices'"),
        ({"settings": {"sart": "1"}}, "unknown setting 'sart'"),
    ],
)
def test_a_wrong_mapping_is_refused(file, mapping, cause):
    with pytest.raises(InputError, match=cause):
        read(file(HEAD + "A,1,M,3"), mapping=mapping)


def test_a_steps_own_setup_is_saved_and_attended(file):
    text = "part,step,machine,setup,time per piece,worker\nP,10,M,30,2,Ann" + ORDER + "\nX,P,5"
    shop = read(file(text), mapping={"settings": {"attend_setups": "yes"}})
    assert [(op.machines["M"], op.attended) for op in shop.operations] == [(110, 30), (40, 30)]
    shop = read(file(text), mapping={"settings": {"save_setups": "yes"}})
    assert [(op.machines["M"], op.family) for op in shop.operations] == [
        (80, "P step 10"),
        (10, "P step 10"),
    ]
    assert [(c.old, c.new, c.time) for c in shop.changeovers] == [("*", "P step 10", 30)]


def test_a_matrix_of_changeovers_finds_its_families(file):
    text = "job,step,machine,time,colour\nA,1,M,3,Red\nB,1,M,3,white\n[changeovers]\n"
    shop = read(file(text + "from,Red,White\nRed,,45\nWhite,10,"))
    assert [op.family for op in shop.operations] == ["Red", "White"]
    assert [(c.old, c.new, c.time) for c in shop.changeovers] == [
        ("Red", "White", 45),
        ("White", "Red", 10),
    ]


def test_priorities_weigh_lateness(file):
    text = "job,step,machine,time,due,priority\nA,1,M,3,5,{}\nB,1,M,3,5,{}"
    assert [job.weight for job in read(file(text.format("High", "low"))).jobs] == [4, 1]
    ranked = read(file(text.format(1, 3)), columns={"priority": "priority"})
    assert [job.weight for job in ranked.jobs] == [3, 1]


def test_shifts_in_other_forms(file):
    steps = "job,step,machine,time (h)\nA,1,M,2" + START + "[shifts]\n"
    shop, said = reading(file(steps + "days,from,to,break from,break to\nMon,6:00,14:20,9:00,9:15"))
    assert open_hours(shop, "M", "2027-03-08") == "06:00-09:00 09:15-14:20"
    assert in_a_line(shop) == "A: M=120" and "all times are in minutes" in said
    shop, _ = reading(file(steps + "machine,Mon,Tue\nM,06:00-14:00,off"))
    assert [open_hours(shop, "M", f"2027-03-0{day}") for day in (8, 9)] == ["06:00-14:00", ""]
    _, said = reading(file(steps + "days,from,to,machine\nMon-Fri,6,14,\nSat,6,12,M"))
    assert "fewer than the general 40 hours a week: 'M' 6" in said


def test_cells_are_read_as_they_are_shown(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["job", "step", "machine", "time", "due"])
    book.active.append(["A", 1, "M", 5, datetime.datetime(2027, 3, 2, 9, 30)])
    book.active["E2"].number_format = "yyyy-mm-dd"
    shifts = book.create_sheet("shifts")
    shifts.append(["days", "from", "to"])
    shifts.append(["Mon", "22:00", 1.25])
    shifts["C2"].number_format = "hh:mm"
    book.save(tmp_path / "a.xlsx")
    shop = read(tmp_path / "a.xlsx", mapping={"settings": {"start": "2027-03-01"}})
    assert (shop.jobs[0].due, shop.calendar.shifts[0].end) == ("2027-03-02", "06:00")


def test_the_example_workbook_has_every_rule():
    shop = read(shops.ROOT / "examples" / "floor.xlsx")
    assert fingerprint(shop) == fingerprint(read(shops.DATA / "floor" / "everything.json"))
