"""What a program asks of a GPU, read from XLA's code for an H100. No GPU is needed."""

import os
import re
import subprocess
import time
from collections import Counter
from collections.abc import Callable
from itertools import count
from math import prod
from typing import Any, NamedTuple
from unittest.mock import patch

import jax
import numpy as np
from jax import lax
from jax.experimental import topologies
from jax.sharding import SingleDeviceSharding

from drfjsp_jax.backend.arithmetic import KernelArithmetic
from drfjsp_jax.kernels import population

_DEVICE = {
    "core_count": 132,
    "fpus_per_core": 128,
    "clock_rate_ghz": 1.98,
    "device_memory_size": 80 * 2**30,
    "memory_bandwidth": 3_350 * 10**9,
    "l2_cache_size": 50 * 2**20,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "shared_memory_per_block": 48 * 2**10,
    "shared_memory_per_block_optin": 227 * 2**10,
    "shared_memory_per_core": 228 * 2**10,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "cuda_compute_capability": "{ major: 9 }",
}
_NO_KERNEL = ("bitcast", "constant", "get-tuple-element", "parameter", "tuple")


class Counts(NamedTuple):
    launches: int
    round_trips: int  # conditions that the host must wait for
    written: int  # bytes, without updates in place
    compile_seconds: float
    # The most of any kernel that drfjsp compiles itself, for one thread
    registers: int
    spilled: int  # bytes
    scratch: int  # bytes


class Instruction(NamedTuple):
    shape: str
    opcode: str
    text: str

    def called(self, role: str) -> str:
        return re.findall(rf"\b{role}=%([\w.-]+)", self.text)[0]

    @property
    def bytes(self) -> int:
        arrays = re.findall(r"(pred|[a-z]+\d+)\[([\d,]*)\]", self.shape)
        return sum(
            int(re.sub(r"\D", "", kind) or 8) // 8 * prod(int(n) for n in sizes.split(",") if n)
            for kind, sizes in arrays
        )


def _computations(module: str) -> dict[str, list[Instruction]]:
    """By name. The entry is called "entry"."""
    computations: dict[str, list[Instruction]] = {}
    current: list[Instruction] = []
    for line in module.splitlines():
        if head := re.match(r"(ENTRY )?%(\S+) .*\{$", line):
            current = computations["entry" if head[1] else head[2]] = []
        elif parts := re.match(r"\s+(?:ROOT )?%\S+ = (.*?) ([a-z-]+)\(", line):
            current.append(Instruction(parts[1], parts[2], line))
    return computations


def _with_labelled_loops(function: Any, turns: Counter[str] | None) -> Callable[..., Any]:
    """Each loop and each branch gets a label, under which a run adds its turns to ``turns``.

    Those inside a compiled kernel cost no launch, and stay as they are.
    """
    loop, branch, each, numbers = lax.while_loop, lax.cond, population.each, count()

    def counted(label: str, body: Any) -> Any:
        def counting(state: Any) -> Any:
            if turns is not None:
                jax.debug.callback(lambda: turns.update([label]))
            return body(state)

        return counting

    def labelled_loop(condition: Any, body: Any, state: Any) -> Any:
        with jax.named_scope(label := f"loop_{next(numbers)}_"):
            return loop(condition, counted(label, body), state)

    def labelled_branch(condition: Any, change: Any, otherwise: Any, state: Any) -> Any:
        with jax.named_scope(label := f"loop_{next(numbers)}_"):
            return branch(condition, counted(label, change), otherwise, state)

    def using(loop: Any, branch: Any, inner: Any) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            timing = patch.object(KernelArithmetic, "loop", staticmethod(loop))
            with patch.multiple(lax, while_loop=loop, cond=branch), timing:
                return inner(*arguments)

        return call

    jax.clear_caches()
    unlabelled = patch.object(population, "each", using(loop, branch, each))
    return unlabelled(using(labelled_loop, labelled_branch, function))


def _resources(module: str) -> list[int]:
    """Assemble each of drfjsp's own kernels. Return the most registers, spills and scratch."""
    rows = [[0, 0, 0]]
    for line in module.splitlines():
        if f'custom_call_target="{population.LAUNCH_PTX}"' in line:
            escaped = re.findall(r'kernel_data = \\?"(.*?)\\?", kernel_type', line)[0]
            ptx = re.sub(r"\\+([0-9A-F]{2})", lambda match: chr(int(match[1], 16)), escaped)
            command = ["ptxas", "-v", "-arch=sm_90", "-o", os.devnull, "-"]
            said = subprocess.run(
                command, input=ptx, text=True, capture_output=True, check=True
            ).stderr
            figures = (
                re.findall(rf"(\d+) {what}", said)[0] for what in ("registers", "bytes spill")
            )
            block = re.findall(r"u8\[\d+,(\d+)\]", line.partition(" custom-call(")[0])[-1]
            rows.append([*map(int, figures), int(block) // population.WARP])
    return list(np.max(rows, 0).tolist())


def _compile(function: Any, arguments: tuple[Any, ...]) -> str:
    fields = " ".join(f"{name}: {value}" for name, value in _DEVICE.items())
    target = f'gpu_device_info {{ {fields} }} platform_name: "CUDA" dnn_version_info {{ major: 9 }}'
    gpu = topologies.get_topology_desc("", "cuda", topology="1x1x1", target_config=target)
    there = SingleDeviceSharding(gpu.devices[0])
    shapes = jax.tree.map(
        lambda x: jax.ShapeDtypeStruct(np.shape(x), x.dtype, sharding=there), arguments
    )
    return jax.jit(function).lower(*shapes).compile().as_text() or ""


def counts_of(function: Any, arguments: tuple[Any, ...]) -> Counts:
    """The program also runs once on the CPU, to see how often its open loops turn."""
    turns: Counter[str] = Counter()
    jax.block_until_ready(jax.jit(_with_labelled_loops(function, turns))(*arguments))
    jax.effects_barrier()
    began = time.perf_counter()
    module = _compile(_with_labelled_loops(function, None), arguments)
    seconds, computations = time.perf_counter() - began, _computations(module)

    def total(name: str, runs: int) -> Any:
        return sum((one(i, runs) for i in computations[name]), np.zeros(3, np.int64))

    def one(instruction: Instruction, runs: int) -> Any:
        opcode, text = instruction.opcode, instruction.text
        if opcode == "while":
            if fixed := re.search(r'"known_trip_count":\{"n":"(\d+)"', text):
                return total(instruction.called("body"), runs * int(fixed[1]))
            made = turns[re.findall(r"loop_\d+_", text)[-1]]
            tests = total(instruction.called("condition"), made + runs)
            return total(instruction.called("body"), made) + tests + (0, made + runs, 0)
        if opcode == "call":
            return total(instruction.called("to_apply"), runs)
        if opcode == "conditional":
            taken = turns[re.findall(r"loop_\d+_", text)[-1]]
            if listed := re.search(r"branch_computations=\{%([\w.-]+), %([\w.-]+)", text):
                skip, change = listed.groups()
            else:
                skip, change = map(instruction.called, ("false_computation", "true_computation"))
            return total(change, taken) + total(skip, runs - taken) + (0, runs, 0)
        inside = computations[instruction.called("calls")] if opcode == "fusion" else [instruction]
        in_place = any(i.opcode in ("scatter", "dynamic-update-slice") for i in inside)
        launches = 0 if opcode in _NO_KERNEL else runs
        return np.array([launches, 0, 0 if in_place else launches * instruction.bytes])

    launches, round_trips, written = total("entry", 1).tolist()
    return Counts(launches, round_trips, written, seconds, *_resources(module))
