"""The images."""

import random

import pytest
from matplotlib.figure import Figure

import drfjsp_jax
from drfjsp_jax.generating.generator import fixture_shop, random_shop
from drfjsp_jax.packing.packing import to_schedule
from tests import shops


@pytest.mark.filterwarnings("ignore:Glyph", "ignore:no installed font")
def test_charts_show_setups_and_idle_mounts_and_names_as_typed():
    shop = shops.renamed(fixture_shop("detached"), ["$x_1$", r"$\nonsense{$", "夹具"])
    plans = (shops.random_plan(shop, random.Random(seed)) for seed in range(99))
    schedule = next(
        s
        for s in (to_schedule(shop, plan) for plan in plans)
        if any(len(m) > 1 and m[1].start > m[0].end for m in s.mounts())
    )
    for by in ("machine", "fixture"):
        ax = drfjsp_jax.plot_gantt(schedule, by, instance=shop, ax=Figure((12, 5)).subplots())
        ax.figure.draw_without_rendering()  # as math, the second name would raise
        assert {"loading", "unloading", "idle, fixture mounted"} < {
            t.get_text() for t in ax.get_legend().texts
        }
        assert "夹具" in [label.get_text() for label in ax.get_yticklabels()]
        assert not any(text.get_parse_math() for text in [*ax.texts, *ax.get_yticklabels()])


def test_only_the_longest_steps_of_a_large_chart_get_labels():
    shop = random_shop(40, 20, 40)
    schedule = to_schedule(shop, shops.simple_plan(shop))
    ax = drfjsp_jax.plot_gantt(schedule, ax=Figure((400, 40)).subplots())
    longest = max(schedule.operations, key=lambda row: row.end - row.start)
    assert len(ax.texts) == 500
    assert f"{longest.job} \u00b7 {longest.operation}" in [text.get_text() for text in ax.texts]
