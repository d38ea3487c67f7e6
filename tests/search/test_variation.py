"""Crossovers, mutations and MODE's trial vectors, against their definitions."""

from itertools import combinations

import jax
import numpy as np
import pytest

from drfjsp_jax.search.evolution import mode, operators

SIZE = 8
KEYS = np.arange(300, dtype=np.uint32)
FIRST, SECOND = [3, 0, 7, 1, 6, 2, 5, 4], [5, 1, 4, 7, 0, 3, 2, 6]
SPANS = list(combinations(range(SIZE), 2))


def filled(kept):
    rest = iter(gene for gene in SECOND if gene not in kept)
    return tuple(gene if gene in kept else next(rest) for gene in FIRST)


def test_crossovers():
    parents = np.array([FIRST, SECOND], np.int32)
    cross = jax.jit(jax.vmap(lambda n, k: operators.cross(n, k, *parents), (None, 0)))
    children = {kind: set(map(tuple, cross(kind, KEYS).tolist())) for kind in range(-1, 3)}
    assert children[-1] == {tuple(FIRST)}
    assert children[0] == {filled(FIRST[a : b + 1]) for a, b in SPANS}
    any_subset = {filled(kept) for n in range(SIZE + 1) for kept in combinations(FIRST, n)}
    for kind in (1, 2):
        assert children[kind] <= any_subset and len(children[kind]) > len(children[0])
    assert cross(1, KEYS).tolist() != cross(2, KEYS).tolist()


def test_mutations():
    def results(change):
        return {
            (*FIRST[:a], *part, *FIRST[b + 1 :])
            for a, b in SPANS
            for part in change(FIRST[a : b + 1])
        }

    expected = {
        -1: {tuple(FIRST)},
        0: results(lambda s: [s[::-1]]),
        1: results(lambda s: [[s[-1], *s[1:-1], s[0]]]),
        2: results(lambda s: [s[k:] + s[:k] for k in range(1, len(s))]),
        3: results(lambda s: [s[1:] + s[:1], s[-1:] + s[:-1]]),
    }
    genes, keys = jax.numpy.array(FIRST), np.arange(5000, dtype=np.uint32)
    mutate = jax.jit(jax.vmap(lambda kind, key: operators.mutate(kind, key, genes), (None, 0)))
    for kind, children in expected.items():
        assert set(map(tuple, mutate(kind, keys).tolist())) == children


def test_modes_scale_factor_falls_from_twice_its_base_to_its_base():
    values = mode.scale_factor(0.5, np.arange(1, 501), 500)
    assert [values[0], values[-1]] == pytest.approx([1, 0.5])
    assert (np.diff(values) <= 0).all()


def test_modes_trials_are_differences_of_other_individuals():
    genes = jax.numpy.asarray(np.random.default_rng(0).uniform(0.4, 0.6, (7, 3)), "float32")
    trials = jax.vmap(lambda key: mode.trial(genes, np.int32(6), np.int32(0), key, 0.5, 1.0))(KEYS)
    rows = np.asarray(genes)[1:]
    sums = rows[:, None, None] + 0.5 * (rows[None, :, None] - rows[None, None, :])
    matches = [
        np.argwhere(np.isclose(sums, trial, atol=1e-6).all(-1)) for trial in np.asarray(trials)
    ]
    assert all(len(found) and found[0, 1] != found[0, 2] for found in matches)
    assert 0.45 < np.mean([5 in found[:, 0] for found in matches]) < 0.8  # DE/best/1
