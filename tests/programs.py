"""Reading compiled programs."""

import math
import re

import jax


def loops_outside_kernels(program):
    """The `while` instructions that XLA's runtime would step through itself."""
    bodies = dict(re.findall(r"^(?:ENTRY )?%(\S+) [^\n]*\{\n(.*?)^\}", program, re.M | re.S))
    found, waiting = [], [re.search(r"^ENTRY %(\S+)", program, re.M)[1]]
    while waiting:
        for line in bodies[waiting.pop()].splitlines():
            if "xla_cpu_small_call" in line and " call(" in line:
                continue
            found += [line] * (" while(" in line)
            waiting += [name for name in re.findall(r"%([\w.-]+)", line) if name in bodies]
    return found


def operations_dispatched(call, folder):
    """At most, by XLA's profiler. Its runtime may step through what a program calls a kernel."""
    call()
    options = jax.profiler.ProfileOptions()
    options.python_tracer_level = 0
    with jax.profiler.trace(folder, profiler_options=options):
        jax.block_until_ready(call())
    profile = jax.profiler.ProfileData.from_file(str(next(folder.rglob("*.xplane.pb"))))
    return sum(len([*line.events]) for plane in profile.planes for line in plane.lines)


def copies_in_innermost_loops(program):
    """The sizes of the arrays that are copied in loops with no loop inside."""
    bodies = dict(re.findall(r"^%(\S+) [^\n]*\{\n(.*?)^\}", program, re.M | re.S))
    inner = (bodies[name] for name in re.findall(r"body=%([\w.-]+)", program))
    shapes = [
        s
        for b in inner
        if not re.search(r" (while|call)\(", b)
        for s in re.findall(r"\[([\d,]+)\]\S* copy\(", b)
    ]
    return [math.prod(map(int, shape.split(","))) for shape in shapes]


def copies_of(table, program):
    """How often an array of the table's size is copied. The program must hold such an array."""
    arrays = re.findall(r"= s32\[([\d,]+)\]\S* ([\w-]+)\(", program)
    kinds = [
        kind
        for shape, kind in arrays
        if shape in (str(table.size), ",".join(map(str, table.shape)))
    ]
    assert kinds, f"the program has no array of shape {table.shape}"
    return kinds.count("copy")
