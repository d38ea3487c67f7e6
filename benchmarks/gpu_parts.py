"""The rows of `benchmarks.gpu`. Each is a function that yields its cells as it goes."""

import json
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any

import jax
import numpy as np

from benchmarks import common
from drfjsp_jax import Evaluator, InputNotice, non_dominated_rank, solve
from drfjsp_jax.backend.allowance import usable_cores
from drfjsp_jax.backend.layout import select_backend
from drfjsp_jax.cli.devices import compared_with_reference
from drfjsp_jax.running.request import make_request
from drfjsp_jax.running.run import Run

Sizes = Sequence[int]
Cells = Iterator[str]
DISTINCT = 16_384  # chromosomes. A larger population repeats them, which saves drawing it.
LONGEST_CALL = 2.0  # seconds. A population that would take longer is left out.
shop = cache(common.shop_like_mkf10)


def machine(sizes: Sizes) -> Cells:
    backend = select_backend()
    yield f"{backend.devices[0].device_kind}, {usable_cores()} cores, JAX {jax.__version__}"


def choice(sizes: Sizes) -> Cells:
    yield Evaluator(shop()).layout_for(max(sizes))


def reference(layout: str, sizes: Sizes) -> Cells:
    wrong = [name for name, agrees in compared_with_reference(layout).items() if not agrees]
    yield f"FAILED: {'; '.join(wrong)}" if wrong else "equal"


def whole_run(layout: str, sizes: Sizes) -> Cells:
    """No floats steer this NSGA-II, so its front is the same on every device."""
    run = partial(solve, shop(), algorithm="nsga2", population=min(sizes), generations=10)
    same = run(layout=layout).front == run(layout="cpu").front
    yield "equal" if same else "FAILED: another front than the CPU's"


def _population(size: int) -> np.ndarray[Any, Any]:
    rows = Evaluator(shop(), layout="cpu").random_population(min(size, DISTINCT))
    return np.resize(rows, (size, rows.shape[1]))


def _rates(sizes: Sizes, prepare: Callable[[int], Callable[[], Any]]) -> Cells:
    """Yield individuals a second: the best of three calls, after one that compiles."""
    rate = np.inf
    for size in sizes:
        if size / rate > LONGEST_CALL * 4:  # a larger population may be up to this much quicker
            return
        call = prepare(size)
        common.seconds(call)
        rate = size / common.fastest({"call": call}, 3)["call"]
        yield f"{rate:,.0f}"


def _require_right(objectives: Any, *arguments: Any, **keywords: Any) -> None:
    last = (np.asarray(array[-256:]) for array in arguments)
    expected = Evaluator(shop(), layout="cpu", devices=1).ticks(*last, **keywords)
    if not np.array_equal(objectives[-256:], expected):
        sys.exit("its objectives are not the CPU's")


def decoding(layout: str, insertion: bool, sizes: Sizes) -> Cells:
    evaluate = Evaluator(shop(), layout=layout)

    def prepare(size: int) -> Callable[[], Any]:
        rows = [_population(size)]
        if not insertion:  # each gene serves as a random number too
            rows.append((rows[0] % np.asarray(evaluate.modes.count)).astype(np.uint8))
        placed = select_backend(layout=layout).shared_out(rows)
        call = partial(evaluate.ticks, *placed, insertion=insertion)
        _require_right(call(), *rows, insertion=insertion)
        return call

    return _rates(sizes, prepare)


def numba_kernel(sizes: Sizes) -> Cells:
    from benchmarks import baseline

    def prepare(size: int) -> Callable[[], Any]:
        call = baseline.on_gpu(shop(), rows := _population(size))
        _require_right(call().copy_to_host(), rows)
        return call

    return _rates(sizes, prepare)


def sorting(layout: str, objectives: int, sizes: Sizes) -> Cells:
    def prepare(size: int) -> Callable[[], Any]:
        points = np.random.default_rng(0).integers(2000, size=(size, objectives), dtype=np.int32)
        placed = jax.device_put(points, select_backend(layout=layout).devices[0])
        return partial(non_dominated_rank, placed, layout=layout)

    return _rates(sizes, prepare)


def generation(layout: str, config: str, sizes: Sizes) -> Cells:
    def prepare(size: int) -> Callable[[], Any]:
        run = Run(make_request(shop(), config, {"population": size, "layout": layout}))
        states = [run.algorithm.advance(run.algorithm.to_device(run.state), 0, 1, 9)]

        def call() -> Any:
            states.append(run.algorithm.advance(states.pop(), 1, 1, 9))
            return states

        return call

    return _rates(sizes, prepare)


def _searched(seconds: float, **settings: Any) -> str:
    """A long chain's sweeps are worth more than those of short ones, so it gives the front too."""
    search = partial(solve, shop(), **settings)
    search(generations=2)
    began = time.perf_counter()
    result = search(time_limit=seconds)
    rate = result.run["evaluations"] / (time.perf_counter() - began)
    makespan, setup_time = result.points[0][0], result.points[-1][1]
    return f"{rate:,.0f} evaluations a second; least makespan {makespan}, setup time {setup_time}"


def default_search(layout: str, sizes: Sizes) -> Cells:
    yield _searched(5, layout=layout)


def large_search(layout: str, sizes: Sizes) -> Cells:
    yield _searched(10, layout=layout, config="large", population=min(max(sizes), 65_536))


PARTS: dict[str, Callable[..., Cells]] = {
    part.__name__: part
    for part in (
        machine,
        choice,
        reference,
        whole_run,
        decoding,
        numba_kernel,
        sorting,
        generation,
        default_search,
        large_search,
    )
}

if __name__ == "__main__":
    warnings.simplefilter(
        "error", InputNotice
    )  # no figure may come from another path than its row's
    name, *arguments = json.loads(sys.argv[1])
    for cell in PARTS[name](*arguments):
        print(cell, flush=True)
