"""Figures, and text that appears as typed."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from drfjsp_jax.formats.storage import replacing
from drfjsp_jax.shop.errors import notify, shown
from drfjsp_jax.shop.instance import Instance

# Okabe and Ito's palette, which most colour-blind readers can tell apart.
SERIES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = "osD^vP"
_SAVING: dict[str, Any] = {".png": {"pil_kwargs": {"compress_level": 2}}}  # quick, and as sharp
_DEFAULT_FONT = "DejaVu Sans"


def _missing(path: str, letters: frozenset[str]) -> frozenset[str]:
    font = font_manager.get_font(path)
    return frozenset(letter for letter in letters if not font.get_char_index(ord(letter)))


@cache
def _families(letters: frozenset[str]) -> tuple[str, ...]:
    """The default font, and installed ones for the letters that it lacks."""
    families, left = [_DEFAULT_FONT], letters
    if left:
        left = _missing(font_manager.findfont(_DEFAULT_FONT), left)
    paths = font_manager.findSystemFonts() if left else []
    for path in sorted(paths, key=lambda p: ("Regular" not in p, "Sans" not in p, p)):
        with contextlib.suppress(OSError, RuntimeError, ValueError, NotImplementedError):
            if left and (still := _missing(path, left)) != left:
                font_manager.fontManager.addfont(path)
                families.append(font_manager.get_font(path).family_name)
                left = still
    if left:
        sample = shown("".join(sorted(left)))
        notify(f"no installed font has {sample}, so the plots show boxes; the report does not")
    return tuple(families)


def literal(names: Iterable[str]) -> dict[str, Any]:
    """Text properties under which these names are neither math nor missing glyphs."""
    letters = frozenset(letter for name in names for letter in name if not letter.isascii())
    return {"parse_math": False, "usetex": False, "family": list(_families(letters))}


def with_unit(label: str, instance: Instance | None) -> str:
    return f"{label} ({instance.time_unit})" if instance and instance.time_unit else label


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    return ax


def tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.9")
    ax.set_axisbelow(True)


@contextlib.contextmanager
def drawing(path: Path, size: tuple[float, float]) -> Iterator[Figure]:
    """A figure that needs no screen, and is saved at the end."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `literal` has said so once
        figure = Figure(figsize=size, dpi=110, layout="constrained")
        yield figure
        with replacing(path) as temporary:
            figure.savefig(temporary, **_SAVING.get(path.suffix, {}))
