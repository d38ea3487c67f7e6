"""Rounding times that come from binary floating point or from a division."""

from decimal import ROUND_HALF_UP, Decimal
from numbers import Real
from typing import Any

from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import InputError, Locate, Path, notify, shown
from drfjsp_jax.shop.instance import keys_of
from drfjsp_jax.shop.values import Kind, as_time, plain

DEFAULT_RESOLUTION = Decimal("0.001")
_TIMES = keys_of(Kind.DURATION, Kind.MOMENT)
Change = tuple[Path, Decimal, Decimal]  # a place, its old time and its new one


def as_resolution(value: object, place: str = "resolution") -> Decimal:
    try:
        if resolution := as_time(value):
            return resolution
    except ValueError:
        pass
    raise InputError(f"{place}: expected a number above 0, not {shown(value)}")


def _note(changes: list[Change], resolution: Decimal, locate: Locate) -> None:
    largest = sorted(changes, key=lambda change: -abs(change[1] - change[2]))[:5]
    lines = [f"{locate(path)}: {old:.17g} -> {plain(new)}" for path, old, new in largest]
    if len(changes) > len(largest):
        lines.append(f"and {len(changes) - len(largest)} smaller changes")
    head = f"rounded {len(changes)} time(s) to the resolution {plain(resolution)}:"
    notify("\n  ".join([head, *lines]))


def round_times(document: object, resolution: Decimal, locate: Locate, scale: int = 1) -> Any:
    """The document with its times, by ``scale``, on the grid. A notice lists what changed."""
    changes: list[Change] = []

    def visit(node: object, path: Path) -> object:
        if path[-1:] == ("details",):
            return node
        if isinstance(node, dict):
            return {key: visit(value, (*path, key)) for key, value in node.items()}
        if isinstance(node, list):
            return [visit(value, (*path, i)) for i, value in enumerate(node)]
        # A time stands under such a key, or under a machine's name below one.
        is_time = path and isinstance(path[-1], str) and _TIMES.intersection(path[-2:])
        is_number = isinstance(node, Decimal | Real) and not isinstance(node, bool)
        return on_grid(node, path) if is_time and is_number else node

    def on_grid(node: Any, path: Path) -> Decimal:
        time = Decimal(str(node if isinstance(node, Decimal | int) else float(node)))
        if not time.is_finite() or time < 0 or time.adjusted() >= limits.TIME_DIGITS:
            return time
        time *= scale
        rounded = (time / resolution).to_integral_value(ROUND_HALF_UP) * resolution
        if rounded != time:
            changes.append((path, time, rounded))
        return rounded

    rounded = visit(document, ())
    if changes:
        _note(changes, resolution, locate)
    return rounded
