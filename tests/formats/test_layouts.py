"""Tables as other people and programs lay them out: read right, or refused by cause."""

import json
import re

import openpyxl
import pytest

from drfjsp_jax import read, write
from tests import shops
from tests.formats.readings import in_a_line, open_hours, options_of, reading

CASES = shops.DATA / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
# These get a question, although they have one right reading.
ASKED = """same_sequence arrival two_sequences list_validity one_sequence fixed_share setup_row
sequence_of_zeros row_per_reservation secondary_resource system_status rank_of_step next_number
two_week_rota named_calendars summer_shift family_pattern row_per_coded_step row_per_delivery
quantity_per_cycle only_setters_shifts vendor_days paid_hours routing_line"""
REFUSED_CASES = {f"{name}.csv" for name in ASKED.split()}
REFUSED_CASES |= {name for name, right in EXPECTED.items() if right.keys() <= {"says", "refuses"}}
HEAD = "job,step,machine,time\n"


def outcome(path, **options):
    shop, said = reading(path, **options)
    return shop and in_a_line(shop), said


@pytest.fixture
def of(tmp_path):
    def read_text(text, name="shop.csv", **columns):
        (tmp_path / name).write_text(text)
        return outcome(tmp_path / name, columns=columns)

    return read_text


@pytest.mark.parametrize("name", EXPECTED)
def test_the_stored_cases(name):
    right = EXPECTED[name]
    shop, said = reading(CASES / name, **options_of(right.get("flags", ())))
    if shop is None:
        assert name in REFUSED_CASES, said
        patterns = right.get("refuses") or map(re.escape, right["says"])
        assert all(re.search(pattern, said, re.I) for pattern in patterns), said
    elif "reads" in right:
        assert in_a_line(shop, right.get("unit", "minutes")) == right["reads"]
    elif "open" in right:
        assert {key: open_hours(shop, *key.rsplit(" ", 1)) for key in right["open"]} == right[
            "open"
        ]
    elif "transport" in right:
        assert {f"{t.origin} {t.destination}": t.time for t in shop.transport} == right["transport"]
    elif "due" in right:
        assert [job.due[:10] for job in shop.jobs] == right["due"]
    elif "changeovers" in right:
        rows = {f"{c.machines[0]} {c.old} {c.new}": c.time for c in shop.changeovers}
        assert rows == right["changeovers"]
        assert [op.family for op in shop.operations] == [job.name for job in shop.jobs]
    else:
        assert all(word.lower() in said.lower() for word in right["says"]), said


READ = {
    "JobID,OpNo,MachineName,ProcTime\nA,2,M,3\nA,1,N,4": "A: N=4 > M=3",
    "job,step,machine,time\nA,Op 10,M,3\nA,Op 9,N,4": "A: N=4 > M=3",
    "job,step,machine,time\nA,1.10,M,3\nA,1.1,N,4\nA,1.2,M,1": "A: N=4 > M=1 > M=3",
    "job,operation,machine,time\nA,Turn,M,3\nA,Grind,N,4": "A: M=3 > N=4",
    "job,order,machine,time\nA,2,M,3\nA,1,N,4": "A: N=4 > M=3",
    "order,product,op,machine,time\n1,P,1,M,3\n1,P,2,N,4\n2,P,1,M,5": "1: M=3 > N=4; 2: M=5",
    "order,sequence,op,machine,time\nA,0,10,M,3\nA,0,20,N,4\nB,0,10,M,1": "A: M=3 > N=4; B: M=1",
    "job_id,job_name,step,machine_id,machine_name,time\n7,Axle,1,M1,Saw,3": "7: M1=3",
    "job,machine,time\nA,M,3\nB,M,4": "A: M=3; B: M=4",
    "job;step;machine;time\nA;1;M,N;7,5\nA;2;M;2,5": "A: M=7.5|N=7.5 > M=2.5",
    HEAD + "A,1,M1|M2|M3,1|2.5|3": "A: M1=1|M2=2.5|M3=3",
    HEAD + "A,1,\"['Saw', 'Mill 2']\",\"[4, 5]\"": "A: Mill 2=5|Saw=4",
    HEAD + "A,1,Mill 1/Mill 2,4/5": "A: Mill 1=4|Mill 2=5",
    HEAD + "A,1,M1 M2,4 5": "A: M1=4|M2=5",
    HEAD + "A,1,Wash/Dry,4": "A: Wash/Dry=4",
    HEAD + "A,1,M,6\nA,1,N,-\nA,2,M,0": "A: M=6 > M=0",
    HEAD + "A,1,M,6\nA,1,N,0\n[settings]\nzero_means,cannot run": "A: M=6",
    HEAD + "A,1,M,6\nA,1,N,0\n[settings]\nzero_means,no time": "A: M=6|N=0",
    HEAD + "A,1,M,1h 30min\nA,2,M,PT45S\nA,3,M,2h15": "A: M=90 > M=0.75 > M=135",
    "job,step,machine,time (mm:ss)\nA,1,M,1:30": "A: M=1.5",
    "job,step,machine,time (h)\nA,1,M,45:30": "A: M=45.5",
    "job,step,machine,hours\nA,1,M,2": "A: M=2",
    "job,op,Saw,Mill\nA,1,3,0\nA,2,,4": "A: Saw=3 > Mill=4",
    "job,step,machine,cycle time,qty\nA,1,M,2,5\nA,2,M,3,": "A: M=10 > M=15",
    "job,step,machine,total time,qty\nA,1,M,2,5": "A: M=2",
    "job,step,machine,time per 100 pcs,qty,uom\nA,1,M,30,50,PC": "A: M=15",
    "job,step,machine,setup (h),run (min/pc),qty\nA,1,M,1,30,2": "A: M=120",
    "job,step,machine,time,predecessor\nA,1,M,3,\nA,2,N,4,1": "A: M=3 > N=4",
    "job,seq,task id,machine,time,depends on\nA,1,T7,M,3,-\nA,2,T3,N,4,T7": "A: M=3 > N=4",
    "job,step,machine,time per piece\nA,1,M,3\n[jobs]\njob,qty\nA,4": "A: M=12",
    HEAD + "A,1,Saw,3\n[machines]\nid,machine name,qty\nM1,Saw,2": "A: Saw #1=3|Saw #2=3",
    "job,step,machine,pieces per hour,qty\nA,1,M,30,5": "A: M=10",
    "job,step,machine,time,base quantity,qty\nA,1,M,30,100,50": "A: M=15",
    "job,step,machine,cycle time,cavities,qty\nA,1,M,2,4,10": "A: M=6",
    "job,step,machine,run,run unit,qty\nA,1,M,2,min/pc,5\nA,2,M,1,Fixed Hrs,5": "A: M=10 > M=60",
    "job,op no,operation,machine,time\nA,20,Pack,M,3\nA,10,Cut,N,4": "A: N=4 > M=3",
    "job,step,machine,time,done?\nA,1,M,2,1\nA,2,M,2,1\nB,1,N,3,": "B: N=3",
    "job,step,machine,time per piece,qty,qty done\nA,1,M,2,5,5\nA,2,N,2,5,1": "A: N=8",
    "job,step,machine,setup,unit,time,unit,base qty,qty\nA,1,M,30,MIN,2,H,100,50": "A: M=1.5",
    "job,step,machine,time,status,qty done\nA,1,M,2,Done,5\nA,2,N,3,Open,0": "A: N=3",
    "job,step,machine,time,done\nA,1,M,2,yes\nA,2,N,3,no\nB,1,M,1,x": "A: N=3",
    "job,step,machine,time,done\nA,1,M,2,1\nA,2,M,2,1\nA,3,N,3,0": "A: N=3",
    "job,step,machine,time,cost,price (EUR),PO no,length (mm)\nA,1,M,3,9,8,77,120": "A: M=3",
    "job,step,machine,time (mm:ss)\nA,1,M,45:00:00\nA,2,M,12:30": "A: M=45 > M=12.5",
    "job,step,machine,time (秒),setup (min)\nA,1,M,30,1": "A: M=90",
    "job,step,machine,time,release\nA,1,M,3,0\nA,2,M,3,9": "A: M=3 > M=3 from 9",
    "job,step,machine,time,successor\nA,1,M,3,B\nB,1,M,3,": "A: M=3; B: M=3 after A",
    "job,step,machine,time,after\nA,10,M,3,\nA,20,M,3,\nB,10,M,3,A-10": (
        "A: M=3 > M=3; B: M=3 after A.1"
    ),
    "job,step,machine,time,move time,cooling time\nA,1,M,3,1,2": "A: M=3 wait 3",
    "job,step,machine,time,operator\nA,1,M,3,Ann\nA,1,M,3,Bo": "A: M=3 with Ann with Bo",
    "job,Machine 1,Time 1,Machine 2,Time 2\nA,Saw,3,Mill,4\nB,Mill,5,,": (
        "A: Saw=3 > Mill=4; B: Mill=5"
    ),
    "job,Op 1,Op 2\nA,Saw (3),Mill (4)": "A: Saw=3 > Mill=4",
    HEAD + "A,1,N/A,30\nA,2,M,1": "A: outside=30 > M=1",
    HEAD + "A,1,Outside,30\n[machines]\nmachine\nOutside": "A: Outside=30",
    HEAD + "A,1,M,30\n[machines]\nmachine,setup time,efficiency\nM,5,0.5": "A: M=65",
    HEAD + "A,1,Lathes,3\n[machines]\nmachine,pool\nL1,Lathes\nL2,Lathes": "A: L1=3|L2=3",
    HEAD + "A,1,M,3\nB,1,M,4\n[jobs]\njob,status,after\nA,Closed,\nB,Open,A": "B: M=4",
    HEAD + "A,1,M,3\n[jobs]\njob,release\n,min\nA,7": "A@7: M=3",
    "[operations]\nop id,job,step\nx,A,1\ny,A,2\n[options]\nop id,machine\nx,M\nx,N\ny,M\n"
    "[times]\nop id,machine,time\nx,M,3\nx,N,4\ny,M,5": "A: M=3|N=4 > M=5",
}


@pytest.mark.parametrize("text", READ)
def test_layouts_that_the_file_settles(of, text):
    shop, said = of(text)
    assert shop == READ[text], said


REFUSED = {
    "job,machine,time\nA,M,3\nA,N,4": "--column step=row",
    "Auftrag,Vorgang,Anlage,Dauer\nA,1,M,3": "'Auftrag', 'Vorgang', 'Anlage', 'Dauer'. Say which",
    "job,step,sequence,machine,time\nA,1,2,M,3\nA,2,1,N,4": "different orders",
    "job,order,step,machine,time\nA,a,1,M,3\nA,b,1,N,4": "into several orders",
    "job;step;machine;time\nA;1;M,N;7,5": "a time for each machine, or one with a decimal comma",
    HEAD + "A,1,M|N|O,1|2": "2 times for 3 machines",
    HEAD + "A,1,Saw/Mill,1\nB,1,Saw,1": "one name or several",
    HEAD + "A,1,M1+M2,1\nB,1,M1,1\nC,1,M2,1": "all at once",
    HEAD + "A,1,M1-M3,1\nB,1,M1,1\nC,1,M3,1": "a range",
    HEAD + "A,1,M,45:00": "minutes and seconds",
    HEAD + "A,1,M,1\nA,2x,M,1\nA,soon,M,1": "no clear place",
    "job,step,machine,time (min)\nA,1,M,1:30": "add (h:mm) or (mm:ss)",
    "job,step,machine,time,due\nA,1,M,3,5\nA,2,M,3,9": "a step cannot have its own",
    "job,step,machine,time,done\nA,1,M,2,1\nA,2,M,2,1\nB,1,N,3,0": "'finished' or 'steps done'",
    ",M1,M2\nO11,5,3\nO12,4,6\nO21,2,2": "could be a job of a flow shop",
    "job,step,machine,time (Std)\nA,1,M,3": "the unit in 'time (Std)' is not understood",
    "job,step,machine,time,status\nA,1,M,3,Parked\nB,1,M,3,Open": '--status "Parked=',
    "job,step,machine,time,worker\nA,1,M,3,Ann\nA,1,N,3,Bo": "different workers",
    "job,step,machine,time,after\nA,1,M,3,2\nA,2,N,3,": "circle",
    HEAD + "A,1,M,3\nA,1,outside,30": "cannot be a machine's alternative",
    HEAD + "A,1,M,3\n[changeovers]\nfrom,to,time\nred,blue,5": "no family, part or job",
    ",M1,M2\nA,5,\nB,4,6": "no column is headed 'job'",
    "job,step,machine,time (min),unit\nA,1,M,3,h": "this row is in hours",
    "job,step,machine,time per piece,qty\nA,1,M,3,": "needs a quantity",
    HEAD + "P,1,M,3\n[orders]\norder,part\n1,Q": "the part 'Q' has no routing",
}


@pytest.mark.parametrize("text", REFUSED)
def test_layouts_with_two_readings_or_none(of, text):
    shop, said = of(text)
    assert shop is None and REFUSED[text] in said, said


def test_what_is_not_used_is_named(of):
    shop, said = of(
        "Times in hours\njob,step,machine,time,cost,\nA,1,M,3,9,seen\n[prices]\np,q\n1,2"
    )
    assert shop == "A: M=3"
    for words in (
        "'Times in hours' is above",
        "not used: 'cost', F",
        "'prices': this table is not",
    ):
        assert words in said


def test_the_user_says_which_column_is_which(of):
    text = "Los,Anlage,Run min/pc,Stk,Nach\nA,M,2,5,B\nA,N,1,5,"
    roles = {"job": "Los", "step": "row", "machine": "anlage", "time": "Run min/pc"}
    assert of(text, **roles, quantity="Stk", ignore=["Nach"]) == ("A: M=10 > N=5", "")
    assert "no column is headed 'Menge'" in of(text, **roles, quantity="Menge")[1]
    assert "unknown role 'tiem'" in of(text, tiem="Stk")[1]
    assert of(HEAD[:-1] + ",qty\nA,1,M,2,5", time_per_piece="time")[0] == "A: M=10"


def test_commands_say_what_they_read(command, tmp_path):
    flags = "--column", "time_per_piece=time"
    said = command("convert", CASES / "quantity_unclear.csv", tmp_path / "a.json", *flags)
    assert "Read 1 job, 1 step, 1 machine, 0 fixtures; times in no stated unit" in said
    assert "'time' as time per piece" in said
    assert "ROLE=HEADING" in command("convert", shops.EXAMPLE, "a.json", "--column", "x", status=2)


def test_a_machine_count_reaches_the_setups(tmp_path):
    (tmp_path / "a.csv").write_text(
        "job,step,machine,time,fixture\nA,1,Drill,3,F\n[machines]\nmachine,count\nDrill,2\n"
        "[setups]\nfixture,machine,load,unload\nF,Drill,1,2"
    )
    assert [s.machine for s in read(tmp_path / "a.csv").setups] == ["Drill #1", "Drill #2"]


def test_hidden_columns_and_minutes_typed_as_hours(tmp_path):
    book = openpyxl.Workbook()
    for row in (["job", "step", "machine", "time (min)"], ["A", 1, "M", 45 / 24]):
        book.active.append(row)
    book.active.column_dimensions["C"].hidden = True
    book.save(tmp_path / "a.xlsx")
    assert "hidden columns are used all the same: 'machine'" in outcome(tmp_path / "a.xlsx")[1]
    book.active["D2"].number_format = "[h]:mm"
    book.save(tmp_path / "a.xlsx")
    assert "holds 45 hours" in outcome(tmp_path / "a.xlsx")[1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 2\n5 0 7 1\n6 1 3 0", "J1: M1=5 > M2=7; J2: M2=6 > M1=3"),
        ("2 2\n1 2\n2 1\n5 7\n6 3", "J1: M1=5 > M2=7; J2: M2=6 > M1=3"),
        ("2 2\n1 5 1 7 -1\n2 6 -1", "J1: M1=5 > M1=7; J2: M2=6"),
        ("2 2\n1 2\n2 1\n2 1\n2 1", "could be the times or the machines"),
        ("2 2\n0 5 1 7 -1 -1\n1 6", "lacks the -1"),
        ("6 2\n" + "0 5 1 7\n" * 5 + "0 5", "only this one does not visit"),
    ],
)
def test_job_shop_dialects(of, text, expected):
    shop, said = of(text, "shop.jsp")
    assert shop == expected if expected.startswith("J1") else expected in said


def test_no_name_becomes_a_formula_under_semicolons(example, tmp_path):
    shop = shops.renamed(example, ["a;=1+1", 'b;"=2', "c;'=3"])
    write(shop, tmp_path / "a.csv")
    text = (tmp_path / "a.csv").read_text()
    assert not [c for c in text.replace("\n", ";").split(";") if c.lstrip('" ').startswith("=")]
    assert read(tmp_path / "a.csv") == shop
