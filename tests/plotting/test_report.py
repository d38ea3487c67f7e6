"""`report.html` in a real Chromium."""

import csv
import os
import random
import shutil
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

import pytest
from playwright.sync_api import sync_playwright

from drfjsp_jax import Result, read, solve
from drfjsp_jax.generating.factories import factory_shop
from drfjsp_jax.generating.generator import add_fixtures, random_shop
from drfjsp_jax.packing.packing import to_schedule
from drfjsp_jax.plotting.report import write_report
from drfjsp_jax.results.fronts import pair_for, pareto_front
from drfjsp_jax.results.lateness import orders_of
from drfjsp_jax.shop.calendar import in_words
from drfjsp_jax.shop.values import plain
from tests import shops

NAMES = ["</script><b>", "=1+1", "夹具", "{{data}}"]
RESULT = shops.random_result(shops.renamed(add_fixtures(random_shop(5, 4, 4)), NAMES), 2000)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path and not os.environ.get("DRFJSP_REQUIRE_BROWSER"):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield (own := playwright.chromium.launch(executable_path=path))
        own.close()


@pytest.fixture
def open_report(browser, tmp_path):
    context, trouble = browser.new_context(offline=True, has_touch=True), []

    def load(result=RESULT, width=1280):
        write_report(result, result.number(), tmp_path / "report.html")
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 760})
        page.on("pageerror", trouble.append)
        page.on("console", lambda message: trouble.append(message.text))
        page.on("request", lambda r: r.url.startswith(("file:", "blob:")) or trouble.append(r.url))
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield load
    context.close()
    assert trouble == []


def shows(page, number):
    schedule = RESULT.front[number - 1]
    starts = page.eval_on_selector_all("#by-machine .op", "all => all.map(g => g.op.start)")
    return f"makespan {plain(schedule.makespan)}," in page.inner_text("#summary") and starts == [
        float(row.start) for row in schedule.operations
    ]


def test_it_opens_on_the_knee_and_a_click_shows_another_point(open_report):
    page = open_report()
    assert shows(page, RESULT.number())
    page.locator(".point").last.click()
    assert shows(page, len(RESULT.front))
    assert page.locator("#by-fixture .op").count() == 20
    busiest = page.locator("#machine-use tbody th").first.inner_text()
    work = sum(r.end - r.start for r in RESULT.front[-1].operations if r.machine == busiest)
    assert page.locator("#machine-use td").first.inner_text() == plain(work)


def test_names_stay_text(open_report):
    page = open_report()
    assert page.title() == page.inner_text("h1") == NAMES[0]
    assert page.locator("#by-machine .screen .names div").all_inner_texts() == NAMES
    assert page.locator("b").count() == 0


def test_hover_highlight_and_zoom(open_report):
    page, first = open_report(), RESULT.pick().operations[0]
    page.locator("#by-machine .work").first.hover()
    assert f"{first.job}, step {first.operation}" in page.inner_text("#details")
    page.select_option("#highlight", "job 0")
    assert (page.locator(".op.lit").count(), page.locator(".op.faint").count()) == (8, 32)
    page.select_option("#highlight", "fixture 0")
    assert set(page.eval_on_selector_all(".lit", "all => all.map(g => g.op.fixture)")) == {0}
    chart = page.locator("#by-machine .scroll svg")
    before = chart.bounding_box()["width"]
    page.click("#zoom-in")
    assert chart.bounding_box()["width"] == pytest.approx(2 * before, abs=2)


def test_the_keyboard_reaches_points_and_operations(open_report):
    page = open_report()
    for key in ("Tab", "Home", "ArrowRight"):
        page.keyboard.press(key)
    assert shows(page, 2)
    while page.evaluate("document.activeElement.className") != "scroll":
        page.keyboard.press("Tab")
    for key in ("ArrowRight", "ArrowDown", "+", "Enter"):
        page.keyboard.press(key)
    assert page.locator(".op.current.lit").count() == 1


def test_the_download_is_the_shown_schedule_with_no_formula(open_report):
    page = open_report()
    page.select_option("#schedule", index=0)
    with page.expect_download() as download:
        page.click("#download")
    rows = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert [(row["job"], row["start"]) for row in rows] == [
        (row.job.replace("=", "'="), plain(row.start)) for row in RESULT.front[0].operations
    ]


def test_printing_drops_the_controls_and_fits_the_page(open_report):
    page = open_report()
    page.click("#zoom-in")
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert (
        page.is_hidden("#zoom-in")
        and page.locator("#by-machine .page svg").last.bounding_box()["width"] < 960
    )


def test_a_large_front_draws_only_the_shown_schedule(open_report, tmp_path):
    shop, draw = add_fixtures(random_shop(20, 12, 15)), random.Random(0)
    page = open_report(
        Result(tuple(to_schedule(shop, shops.random_plan(shop, draw)) for _ in range(100)), shop)
    )
    page.select_option("#schedule", index=99)
    assert (page.locator(".point").count(), page.locator(".op").count()) == (100, 480)
    assert (tmp_path / "report.html").stat().st_size < 1.7e6


def test_a_week_shows_dates_closed_periods_and_late_orders(open_report):
    result = shops.random_result(shops.small("week"))
    page, schedule = open_report(result), result.pick()
    assert "Mon 1 Mar" in page.text_content("#by-machine")
    assert page.locator("#by-machine .closed").count() > 4
    orders = orders_of(result.instance, schedule)
    late = [order.job for order in orders if order.lateness > 0]
    assert late and page.locator("#orders tr.late th").all_inner_texts() == late
    shown = page.evaluate("view.operations.map((op) => datesOf(op).map(isoOf))")
    spans = (result.instance.clock.span(row.start, row.end) for row in schedule.operations)
    assert shown == [[f"{date:%Y-%m-%d %H:%M}" for date in span] for span in spans]


@pytest.fixture(scope="module")
def factory():
    """24 machines with every rule, and a front with a far end."""
    shop = factory_shop(60, floor=True)
    front = pareto_front(shops.constructed(shop), pair := pair_for(shop))
    return Result(front, shop, objectives=pair, notes=("a note on <reading>",))


def in_view(page, locator):
    box, top = locator.bounding_box(), page.locator("#by-machine .head").first.bounding_box()
    size = page.viewport_size
    return (
        box["y"] >= top["y"] + top["height"]
        and box["y"] < size["height"]
        and 0 < box["x"] < size["width"]
    )


def test_the_address_keeps_the_pick(open_report, tmp_path):
    page = open_report()
    page.select_option("#schedule", index=0)
    (tmp_path / "other.html").write_text("<link rel=icon href=data:,>")
    page.goto((tmp_path / "other.html").as_uri())
    page.go_back()
    assert page.url.endswith("#schedule-1") and shows(page, 1)
    assert page.input_value("#schedule").startswith("1")


@pytest.mark.parametrize("searched", [False, True])
def test_an_order_is_shown_with_its_explanation(open_report, factory, searched):
    page, order = open_report(factory), orders_of(factory.instance, factory.pick())[0]
    assert order.late_by
    for _ in range(4):
        page.click("#zoom-in")
    if searched:
        page.fill("#search", order.job.lower())
        page.keyboard.press("Enter")
    else:
        page.locator("#orders tbody tr").first.click()
    assert order.job in page.inner_text("#verdict") and "waited for" in page.inner_text("#steps")
    assert in_view(page, page.locator("#by-machine .op.lit").first)
    assert page.locator("#by-machine .due:not(.faint)").count() == 1
    assert "a note on <reading>" in page.inner_text("#notes")


def test_zooming_keeps_the_place_and_the_axis(open_report, factory):
    page = open_report(factory)
    bar = page.locator("#by-machine .work").nth(60)
    bar.hover()
    before = bar.bounding_box()
    page.keyboard.down("Control")
    for _ in range(6):
        page.mouse.wheel(0, -100)
    page.wait_for_function("() => view.zoom > 3.5")
    after = bar.bounding_box()
    assert after["x"] + after["width"] / 2 == pytest.approx(
        before["x"] + before["width"] / 2, abs=8
    )
    assert page.is_hidden("#details")
    page.locator("#by-machine .screen .names div").last.scroll_into_view_if_needed()
    corner = page.locator("#by-machine .corner").first
    assert "May" in corner.inner_text() and 0 < corner.bounding_box()["y"] < 760


def test_on_a_phone(open_report, factory):
    page = open_report(factory, width=390)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator("#orders tbody th").first.bounding_box()["height"] < 40
    late_by = page.locator("#orders tbody td").first
    assert " d" in late_by.inner_text()
    assert late_by.bounding_box()["x"] + late_by.bounding_box()["width"] < 390
    page.click("#zoom-in")
    page.locator("#by-machine .work").nth(30).tap(force=True)
    page.wait_for_timeout(100)
    page.locator("#by-machine .op.current .work").tap(force=True)
    assert "from " in page.inner_text("#details")
    page.evaluate("scrollBy(0, 50)")
    page.wait_for_selector("#details", state="hidden")


def printed(page):
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")


def test_printed_pages_have_whole_rows_with_names_and_an_axis(open_report, factory):
    printed(page := open_report(factory))
    pages = page.locator("#by-machine .page").all()
    names = [name for own in pages for name in own.locator(".names div").all_inner_texts()]
    assert names == [*factory.instance.machines, "(outside)"] and len(pages) == 2
    assert all(own.bounding_box()["height"] < 700 and "Mon" in own.text_content() for own in pages)
    assert page.locator("#printed-steps p").count() == len(factory.instance.operations)


def test_printing_follows_the_zoom_and_the_highlight(open_report, factory):
    page = open_report(factory)
    for _ in range(3):
        page.click("#zoom-in")
    page.select_option("#highlight", "worker 0")
    printed(page)
    drawn = page.eval_on_selector_all("#by-machine .page .op", "all => all.map(g => g.op.start)")
    assert 0 < max(drawn) < factory.pick().makespan / 4
    assert page.locator("#by-worker .page .names div").count() == 1
    assert page.locator(".paper .lit").count() and page.locator(".paper .faint").count()


def test_a_worker_has_a_list_with_his_own_times(open_report, factory):
    page, shop = open_report(factory), factory.instance
    page.locator("#by-worker .screen .names div").first.click()
    rows = [row for row in factory.pick().operations if row.worker == shop.workers[0]]
    assert any(row.let_go < row.end for row in rows)
    ends = page.locator("#steps tbody td:nth-child(4)").all_inner_texts()
    spans = (shop.clock.span(row.prepared, row.let_go) for row in rows)
    assert sorted(ends) == sorted(in_words(end) for _, end in spans)


def test_a_click_shows_its_explanation_and_the_arrows_go_on_from_there(open_report, factory):
    page = open_report(factory)
    page.click("#zoom-in")
    bar = page.locator("#by-machine .work").nth(40)
    bar.click(force=True)
    assert 0 < page.locator("#verdict").bounding_box()["y"] < 760 and in_view(page, bar)
    before = page.evaluate("charts[0].at.op")
    page.click("#zoom-in")
    page.focus("#by-machine .scroll")
    page.keyboard.press("ArrowRight")
    after = page.evaluate("charts[0].at.op")
    assert after["machine"] == before["machine"] and after["start"] >= before["end"]
    page.fill("#search", "no such order")
    page.keyboard.press("Enter")
    assert page.inner_text("#found") == "no such order: not found"


@pytest.mark.filterwarnings("ignore::drfjsp_jax.InputNotice")
def test_a_replan_shows_the_earlier_plan_for_each_schedule(open_report):
    examples = shops.ROOT / "examples"
    monday = replace(shops.random_result(read(examples / "week.xlsx"), 30), picked=1)
    today = read(examples / "week-tuesday.xlsx")
    result = solve(today, replan=monday, now="2027-04-06T10:00", repair=True, generations=2)
    page = open_report(result)
    assert "made for Mon 2027-04-05 06:00" in page.inner_text("#past") and result.front[1:]
    for index, schedule in enumerate(result.front):
        page.select_option("#schedule", index=index)
        assert page.locator("#by-machine .moved").count() == schedule.changes
        finish = next(o.finish for o in orders_of(result.instance, schedule) if o.job == "A-311")
        assert f"A-311: {in_words(finish)}" in page.inner_text("#past")
    assert "Gone from the file\nA-309" in page.inner_text("#past")


def test_days_do_not_overlap_and_the_keyboards_step_is_in_view(open_report, factory):
    page = open_report(factory)
    spans = "all => all.map(t => t.getBBox()).map(b => [b.x, b.x + b.width])"
    days = sorted(page.eval_on_selector_all("#by-machine .axis text[font-weight]", spans))
    assert len(days) > 3 and all(a[1] < b[0] for a, b in pairwise(days))
    page.focus("#by-machine .scroll")
    for key in ("ArrowDown", *["ArrowDown"] * 20, *["ArrowUp"] * 20):
        page.keyboard.press(key)
    assert in_view(page, page.locator(".op.current"))


def test_a_far_end_leaves_the_useful_schedules_apart(open_report):
    points = zip((100, 300, 900, 3000, 5_000_000), range(50, 0, -10), strict=True)
    front = [
        replace(RESULT.front[0], makespan=Decimal(a), setup_time=Decimal(b)) for a, b in points
    ]
    page = open_report(Result(tuple(front)))
    places = [point.bounding_box()["x"] for point in page.locator(".point").all()]
    assert min(b - a for a, b in pairwise(places)) > 25


def test_setups_add_up_and_utilisation_is_of_open_hours(open_report):
    result = shops.random_result(shops.small("week"))
    page, schedule = open_report(result), result.pick()
    assert schedule.clearings
    for by in ("machine", "fixture"):
        assert page.locator(f"#{by}-use .total td").nth(1).inner_text() == plain(
            schedule.setup_time
        )
    assert "changeovers" not in page.inner_text("#fixture-use")
    with page.expect_download() as download:
        page.click("#download")
    rows = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert (
        sum(Decimal(row[k] or 0) for row in rows for k in ("load", "unload")) == schedule.setup_time
    )
