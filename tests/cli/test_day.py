"""A planner's day: plan, pick, take a new order, repair, and ask why."""

import csv
import errno
import json
from pathlib import Path

import openpyxl
import pytest

from drfjsp_jax import read_result, write_result
from tests import shops
from tests.replanning import plans

QUICK = "--generations", 2, "--no-plots"
MONDAY = (shops.DATA / "daily" / "monday.csv").read_text()


def test_a_day(command, tmp_path):
    shop, first = tmp_path / "shop.csv", tmp_path / "first"
    shop.write_text(MONDAY)
    command("solve", shop, "--out", first, *QUICK)
    before = json.loads((first / "result.json").read_text())
    assert before["picked"] == before["recommended"]
    command("export", first / "result.json", "--pick", 1, "--until", "2027-05-03T07:30")
    assert json.loads((first / "result.json").read_text()) == before | {"picked": 1}
    with (first / "dispatch-machines.csv").open() as file:
        assert {(row["job"], row["label"]) for row in csv.DictReader(file)} == {
            ("A", "10"),
            ("A", "20"),
            ("B", "10"),
        }
    assert "Lathe" in command("explain", first / "result.json", "A")

    shop.write_text(MONDAY.replace("[routings]", "C,Shaft,5,2027-05-03 13:00,\n[routings]"))
    again = "solve", shop, "--replan", first / "result.json", "--now", "2027-05-03T08:00", *QUICK
    command(*again, "--repair", "--out", tmp_path / "repair")
    repaired = read_result(tmp_path / "repair" / "result.json")
    assert repaired.objectives == ("tardiness", "changes") and list(repaired.quote) == ["C"]
    assert min(schedule.changes for schedule in repaired.front) == 0
    command("check", shop, tmp_path / "repair" / "result.json")
    assert "C" in command("compare", first / "result.json", tmp_path / "repair" / "result.json")

    command(*again, "--freeze", "2027-05-03T12:00", "--out", tmp_path / "frozen")
    for schedule in read_result(tmp_path / "frozen" / "result.json").front:
        milled = sorted(
            (row.start, row.job) for row in schedule.operations if row.machine == "Mill"
        )
        assert [job for _, job in milled] == ["A", "C"]


def planned_twice(command, tmp_path, *flags):
    """Monday's plan, and the arguments that repair it into its own folder with a new order."""
    shop, out = tmp_path / "shop.csv", tmp_path / "out"
    shop.write_text(MONDAY)
    command("solve", shop, "--out", out, *QUICK)
    shop.write_text(MONDAY.replace("[routings]", "C,Shaft,5,2027-05-03 09:00,\n[routings]"))
    replan = "--replan", out / "result.json", "--now", "2027-05-03T06:30", "--repair", *flags
    command("solve", shop, "--out", out, *replan, *QUICK)
    return shop, out, replan


@pytest.mark.parametrize("killed", [False, True])
def test_a_resumed_replan_follows_the_plan_in_its_checkpoint(command, tmp_path, killed):
    shop, out, replan = planned_twice(command, tmp_path)
    before = read_result(out / "result.json")
    if killed:
        (out / "result.json").unlink()
    command("solve", shop, "--out", out, "--resume", *replan * killed, *QUICK)
    after = read_result(out / "result.json")
    assert (after.points, after.run["replan"]) == (before.points, before.run["replan"])


def test_the_quote_is_the_finish_in_the_picked_schedule(command, tmp_path):
    out, quotes = planned_twice(command, tmp_path)[1], set()
    for pick in ("least-late", "fewest-changes"):
        command("export", out / "result.json", "--pick", pick)
        with (out / "dispatch-orders.csv").open() as file:
            finish = next(row["finish"] for row in csv.DictReader(file) if row["job"] == "C")
        assert read_result(out / "result.json").quote["C"][:16] == finish.replace(" ", "T")
        quotes.add(finish)
    assert len(quotes) == 2


@pytest.mark.parametrize("failing", ["write_bytes", "replace"])
def test_export_writes_all_files_or_none(command, tmp_path, monkeypatch, failing):
    out = planned_twice(command, tmp_path)[1]
    before, real = {path: path.read_bytes() for path in out.glob("*.*")}, getattr(Path, failing)

    def full_disk(path, *arguments):
        if path.name.endswith(".partial.json"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, *arguments)

    monkeypatch.setattr(Path, failing, full_disk)
    said = command("export", out / "result.json", "--pick", "fewest-changes", status=2)
    assert "result.json: cannot write it: No space" in said
    assert {path: path.read_bytes() for path in out.glob("*.*")} == before


def test_the_lists_have_the_setters_own_times_and_all_orders(command, tmp_path):
    def step(machine):
        return {"machines": {machine: 100}, "workers": ["W"], "attended": 40}

    jobs = plans.job("A", step("M")), plans.job("B", step("N"), details={"Customer": "North"})
    today = plans.shop(*jobs, plans.job("H", {"M": 1}, hold=True), workers=["W"], name="P&G")
    write_result(
        plans.again(today, plans.planned(plans.shop(*jobs, workers=["W"])), 10),
        tmp_path / "result.json",
    )
    assert "On hold, or awaiting an order that is: H." in command(
        "export", tmp_path / "result.json"
    )
    with (tmp_path / "dispatch-workers.csv").open() as file:
        rows = [
            [row[k] for k in ("start", "end", "action", "customer")] for row in csv.DictReader(file)
        ]
    assert rows == [["10", "40", "setup in progress until", ""], ["40", "80", "setup", "North"]]
    book = openpyxl.load_workbook(tmp_path / "dispatch.xlsx")
    assert [cell.value for cell in book["orders"][4]][-1] == "on hold"
    assert book["machines"].sheet_properties.pageSetUpPr.fitToPage
    assert "P&&" in book["machines"].oddHeader.left.text
