"""A column with no role passes only if it is shown to be harmless."""

import pytest

from drfjsp_jax import read
from tests.formats.readings import in_a_line, reading

pytestmark = pytest.mark.filterwarnings("ignore::drfjsp_jax.InputNotice")
ROWS = ["job,step,machine,time", "A,10,Saw,3", "A,20,Mill,4", "B,10,Mill,5", "B,20,Saw,6"]
SHOP = "A: Saw=3 > Mill=4; B: Mill=5 > Saw=6"
START = "\n[settings]\nstart,2027-03-01 06:00"


@pytest.fixture
def file(tmp_path):
    def written(*columns, more=""):
        cells = zip(ROWS, *(column.split("|") for column in columns), strict=True)
        (tmp_path / "shop.csv").write_text("\n".join(map(",".join, cells)) + more)
        return tmp_path / "shop.csv"

    return written


@pytest.mark.parametrize(
    "column",
    [
        "Xyz||||",
        "Xyz|North|North|North|North",
        "Scrap|0|0||0",
        "Outsourced|no|no|no|no",
        "Yield %|100|100|100|100",
        "Anlage|Säge 1|Fräse 1|Fräse 1|Säge 1",
        "Work Center|Cutting|Cutting|Cutting|Cutting",
        "Customer Name|North|North|South|South",
        "Sales Order No|77|77|78|78",
        "ID|904|17|333|12",
        "Operation Description|Cut|Face|Slot|Part off",
        "Unit cost|1.5|2|7|1",
        "Material|Steel|Oil|Brass|Oil",
        "Created on|2027-01-04|2027-01-04|2027-01-05|2027-01-05",
        "Width (mm)|30|30|12|12",
        "|0|1|2|3",
    ],
)
def test_a_harmless_column_rides_along(file, column):
    shop, said = reading(file(column))
    assert shop and in_a_line(shop) == SHOP, said


@pytest.mark.parametrize(
    ("column", "doubt"),
    [
        ("Art|x1|y|z|x1", "likely role: detail"),
        ("Rüstzeit|15|20|5|5", "with '15' and '20'"),
        ("Queue|30|30|30|30", "quantity, setup or wait"),
        ("Xyz|Parts/Hr|Parts/Hr|Parts/Hr|Parts/Hr", "likely role: unit"),
        ("Sys Status|CNF|CNF|CNF|CNF", "likely role: status"),
        ("Remark|cancelled|||", "likely role: status"),
        ("Outsourced|x|||", "done, active or hold"),
        ("Material lead|2 days|2 days|1 day|1 day", "setup, fixed or wait"),
        ("Material date|2027-03-04|2027-03-04||", "release or due"),
        ("Type|setup|run|setup|run", "kind of step"),
        ("Tool ID|T1|T2|T1|T3", "likely role: fixtures"),
        ("Ref|B|||", "it names other jobs"),
        ("Backup|Mill|Saw|Saw|", "it names other machines"),
        ("Rev|C|D|C|C", "several orders or versions"),
        ("Line No|2|1|1|2", "in another order"),
        ("relase|0|0|5|5", "likely role: release"),
        ("Priority|1|1|2|2", "priority or weight"),
    ],
)
def test_any_other_column_is_a_question(file, column, doubt):
    shop, said = reading(file(column))
    assert shop is None and doubt in said, said
    shop = read(file(column), unknown_columns="ignore")
    details = {**shop.jobs[0].details, **shop.operations[0].details}
    assert in_a_line(shop) == SHOP and column.split("|")[1] in details[column.split("|")[0]]


def test_one_message_lists_all_and_one_answer_settles_all(file, command, tmp_path):
    more = "\n[machines]\nmachine,speed\nSaw,2\nMill,3\n[tools]\nwhere,what\nSaw,Blade"
    path = file("Menge|2|2|3|3", more=more)
    (problem,) = reading(path)[1].split("Say what")[:-1]
    assert all(words in problem for words in ("'Menge'", "'speed'", "'tools': this table names"))
    command("convert", path, tmp_path / "a.json", "--unknown-columns", "ignore")
    assert in_a_line(read(tmp_path / "a.json", unknown_columns="ignore")) == SHOP

    mapping = tmp_path / "plant.toml"
    command("inspect", path, "--out", mapping, status=2)
    assert reading(path, mapping=mapping)[0] is None
    mapping.write_text(mapping.read_text().replace("# unknown_columns", "unknown_columns"))
    assert in_a_line(read(path, mapping=mapping)) == SHOP
    setting = "\n[settings]\nunknown_columns,ignore"
    assert in_a_line(read(file("Menge|2|2|3|3", more=more + setting))) == SHOP


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("days,from,to,Department\nMon,06:00,14:00,Turning\nTue,06:00,14:00,Paint", "'Department'"),
        ("days,from,to\nMon,7:00,3:30", "its end may be after noon"),
        ("days,from,to,Name\nMon,06:00,14:00,Saw\nTue,06:00,14:00,Mill", "names other machines"),
    ],
)
def test_shifts_with_two_readings(file, table, cause):
    shop, said = reading(file(more=f"{START}\n[shifts]\n{table}"))
    assert shop is None and cause in said, said


def test_transport_as_a_matrix_with_groups_and_a_place_to_start(file):
    machines = "\n[machines]\nmachine,count\nSaw,1\nMill,2"
    matrix = "\n[transport]\nfrom (min),Saw,Mill\nSaw,0,4\nMill,5,0"
    shop = read(file(more=f"{machines}{matrix}\n[jobs]\njob,at\nA,Mill #2\nB,"))
    assert {(t.origin, t.destination): t.time for t in shop.transport if t.time} == {
        ("Saw", "Mill #1"): 4,
        ("Saw", "Mill #2"): 4,
        ("Mill #1", "Saw"): 5,
        ("Mill #2", "Saw"): 5,
    }
    assert [job.at for job in shop.jobs] == ["Mill #2", None]
    _, said = reading(file(more="\n[transport]\nfrom,to,time\nSaw,Mil,3"))
    assert "column B (new): unknown machine 'Mil'" in said
