"""Round trips through every format, and the checks of JSON."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drfjsp_jax import InputError, read, write
from drfjsp_jax.generating.generator import random_shop
from tests import shops

TEXT = shops.EXAMPLE.read_text()


@pytest.mark.parametrize("suffix", [".json", ".xlsx", ".csv", ""])
@settings(max_examples=20)
@given(shops.randoms, st.sampled_from(list(shops.KINDS.values())), st.permutations(shops.ODD_NAMES))
def test_round_trips_lose_nothing(tmp_path_factory, suffix, draw, kind, names):
    shop = shops.renamed(shops.mixed_shop(draw, **kind), names[:3])
    path = tmp_path_factory.mktemp("trip") / f"shop{suffix}"
    write(shop, path)
    assert read(path) == shop


@given(st.integers(1, 5), st.integers(1, 4), st.integers(1, 4), st.integers(0, 99))
def test_fjs_round_trips(tmp_path_factory, jobs, operations, machines, seed):
    shop = random_shop(jobs, operations, machines, seed=seed)
    path = tmp_path_factory.mktemp("trip") / f"{shop.name}.fjs"
    write(shop, path)
    assert read(path) == shop


@pytest.mark.parametrize(
    ("name", "cause"), [("a.fjs", "cannot hold .* fixtures"), ("a.doc", "unknown format")]
)
def test_a_target_that_cannot_hold_the_shop_is_refused(example, tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write(example, tmp_path / name)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_json_in_any_unicode_encoding(example, tmp_path, encoding):
    (tmp_path / "a.json").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert read(tmp_path / "a.json") == example


def test_json_with_an_accent_stored_in_two_ways(example, tmp_path):
    text = TEXT.replace("M1", "Fr\u00e4se", 1).replace("M1", "Fra\u0308se")
    (tmp_path / "a.json").write_text(text, "utf-8")
    assert read(tmp_path / "a.json").setups[0].machine == "Fr\u00e4se"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"setups"', '"setup"', "unknown key 'setup'; did you mean 'setups'"),
        ('"load": 0.1', '"load": 0.1, "load": 2', r"setups\[0\]: the key 'load' is repeated"),
        ('"load": 0.1', '"load": -3', r"setups\[0\].load: a time cannot be negative: -3"),
        ('"load": 0.1', '"load": NaN', r"setups\[0\].load: a time must be finite"),
        ('"load": 0.1', '"load": true', "must be a number"),
        ('"load": 0.1', '"load": 1e12', r"setups\[0\].load: .* too large for the ticks"),
        ('"load": 0.1', '"load": 0.123456789', "too fine for the ticks"),
        ('["M1", "M2"', '["M1", "M1", "M2"', r"machines\[1\]: the machine 'M1' is listed twice"),
        ('"machine": "M1"', '"machine": "m1"', "unknown machine 'm1'; did you mean 'M1'"),
        ('"name": "example",', '"name": "example"', "line 4, column 3: not valid JSON"),
    ],
)
def test_json_errors_name_the_place_and_the_value(tmp_path, old, new, cause):
    (tmp_path / "a.json").write_text(TEXT.replace(old, new, 1))
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "a.json")
