"""What a file reads as, in the words of `tests/data/cases/expected.json`."""

import warnings
from datetime import datetime
from itertools import groupby

from drfjsp_jax import InputError, InputNotice, read
from drfjsp_jax.checking.building import build_instance
from drfjsp_jax.shop.parts import Awaited
from drfjsp_jax.shop.values import SECONDS_IN


def reading(path, **options):
    """The shop, or None, and all that was said of it."""
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", InputNotice)
        try:
            shop = read(path, **options)
        except InputError as error:
            return None, str(error).replace(str(path), "")
    return shop, " ".join(str(note.message).replace(str(path), "") for note in notes)


def options_of(flags):
    """The arguments of `read` for a case's flags."""
    options = {"columns": {}, "mapping": {"units": {}, "settings": {}}}
    sections = {"--column": options["columns"], "--unit": options["mapping"]["units"]}
    for flag, pair in zip(flags[::2], flags[1::2], strict=True):
        name, value = pair.split("=")
        sections.get(flag, options["mapping"]["settings"])[name] = value
    return options


def in_a_line(shop, unit=None):
    scale = SECONDS_IN[shop.time_unit] / SECONDS_IN[unit] if unit and shop.time_unit else 1
    last = {job.name: job.done + len(job.operations) for job in shop.jobs}

    def awaited(other):
        if isinstance(other, Awaited):
            return other.job + f".{other.operation}" * (other.operation != last[other.job])
        return other

    def step(op):
        times = {machine or "outside": time for (machine, _), time in op.times().items()}
        words = ["|".join(f"{m}={float(t) * scale:g}" for m, t in sorted(times.items()))]
        words += [f"with {worker}" for worker in sorted(op.workers)]
        words += [f"wait {float(op.wait) * scale:g}"] * bool(op.wait)
        words += [f"from {op.release}"] * bool(op.release)
        return " ".join(words + [f"after {name}" for name in sorted(map(awaited, op.after))])

    return "; ".join(
        f"{job.name}{f'@{job.release}' if job.release else ''}: "
        + " > ".join(map(step, job.operations))
        for job in shop.jobs
    )


def open_hours(shop, machine, day):
    """Such as ``06:00-12:00 12:30-14:00``."""
    shop = shop.document()
    start = datetime.fromisoformat(day)
    shop["calendar"] |= {"start": start.isoformat(), "clock": "elapsed"}
    shop["time_unit"] = shop.get("time_unit", "minutes")
    shop = build_instance(shop | {"jobs": [j | {"due": None} for j in shop["jobs"]]}, "shop")
    closed, minute = shop.hours[machine].closed, 60 / SECONDS_IN[shop.time_unit or "minutes"]
    today = [(float(a), float(b)) for a, b in closed if a < 1440 * minute]
    minutes = groupby(range(1440), lambda m: not any(a <= (m + 0.5) * minute < b for a, b in today))
    runs = ([*run] for is_open, run in minutes if is_open)
    return " ".join("-".join(f"{m // 60:02}:{m % 60:02}" for m in (r[0], r[-1] + 1)) for r in runs)
