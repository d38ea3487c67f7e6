"""Checkpoints: a NumPy archive of a run's state, with a JSON record. No pickle."""

import contextlib
import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from drfjsp_jax.formats.migrations import Arrays, without_options
from drfjsp_jax.formats.storage import replacing, reporting
from drfjsp_jax.results.criteria import Criteria
from drfjsp_jax.results.result import Progress
from drfjsp_jax.running.settings import FREE, Settings
from drfjsp_jax.shop.errors import InputError, shown
from drfjsp_jax.shop.fingerprint import fingerprint
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Plan
from drfjsp_jax.shop.values import Record

FORMAT = "drfjsp-checkpoint/1"
FILE = "checkpoint.npz"


class Metadata(Record):
    """All of a run but its arrays. ``settings.time_limit`` is the total of all its parts."""

    shop: str
    shop_name: str
    settings: Settings
    extra_objectives: int
    open_ended: bool  # the limits are defaults, not the user's
    generation: int
    evaluations: int = 0
    seconds: float = 0.0
    history: tuple[Progress, ...] = ()
    objectives: tuple[str, ...] = ()  # all names, if the settings cannot tell the first two
    dedicated: bool = False  # whether genes count the modes of a model with dedicated copies
    # False if its scores may be from when even a step with no attended time awaited its worker
    exact_scores: bool = False
    stopped_by_budget: bool = False  # no further generation fits into its evaluations
    weight_unit: int = 1  # as in `Packing`


def unusual_names(criteria: Criteria) -> tuple[str, ...]:
    lacks_pair = criteria.functions and len(criteria.built_in) < 2
    return criteria.names if lacks_pair or "changes" in criteria.names else ()


class Replanned(Record):
    """The plan that a replan follows, as a result of one schedule, and the replan's arguments."""

    result: str
    place: str
    now: str
    repair: bool
    freeze: str | None
    reporting: str | None


class Checkpoint(NamedTuple):
    metadata: Metadata
    state: Arrays
    kept: list[Plan]  # carried over by a warm start
    replanned: Replanned | None


def flatten(state: Any, prefix: str = "") -> Arrays:
    if not isinstance(state, tuple):
        return {prefix[:-1]: state}
    parts = (flatten(part, f"{prefix}{name}.") for name, part in state._asdict().items())  # type: ignore[attr-defined]
    return {name: array for part in parts for name, array in part.items()}


def _digest(arrays: Arrays) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(repr((name, array.dtype.str, array.shape)).encode())
        digest.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return digest.hexdigest()


def save(
    path: Path, metadata: Metadata, state: Any, kept: Sequence[Plan], replanned: Replanned | None
) -> None:
    arrays: dict[str, Any] = {name: np.asarray(array) for name, array in flatten(state).items()}
    arrays["ledger"] = np.frombuffer(metadata.model_dump_json().encode(), np.uint8)
    arrays["kept"] = np.array(kept, np.int32)
    if replanned:
        arrays["replanned"] = np.frombuffer(replanned.model_dump_json().encode(), np.uint8)
    with replacing(path) as temporary, temporary.open("wb") as file:  # NumPy would add to its name
        np.savez(file, format=FORMAT, digest=_digest(arrays), **arrays)


@contextlib.contextmanager
def _damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception:  # the readers of zip, NumPy and JSON each have errors of their own
        raise InputError(f"{path}: the checkpoint is damaged, or is not a checkpoint") from None


def load(path: Path) -> Checkpoint:
    with reporting(path, "resume from it"), path.open("rb") as file, _damage(path):
        with np.load(file, allow_pickle=False) as archive:
            if (version := str(archive["format"])) != FORMAT:
                raise InputError(f"{path}: its format is {shown(version)}, not {shown(FORMAT)}")
            arrays = {name: archive[name] for name in archive.files if name != "format"}
        arrays = without_options(arrays)
        if str(arrays.pop("digest")) != _digest(arrays):
            raise ValueError
        metadata = Metadata.model_validate_json(arrays.pop("ledger").tobytes())
        kept = [Plan(*plan) for plan in arrays.pop("kept").tolist()]
        stored = arrays.pop("replanned", None)
        replanned = None if stored is None else Replanned.model_validate_json(stored.tobytes())
    return Checkpoint(metadata, arrays, kept, replanned)


def require_shop(path: Path, metadata: Metadata, instance: Instance) -> None:
    if metadata.shop != fingerprint(instance):
        raise InputError(
            f"{path}: the checkpoint is of another shop ({shown(metadata.shop_name)}), and "
            f"{shown(instance.name)} differs from that one. To plan again, use --warm-start"
        )


def restore(path: Path, arrays: Arrays, like: Any, prefix: str = "") -> Any:
    """The arrays as a state like ``like``, whose archive may be smaller."""
    if isinstance(like, tuple):
        names = like._fields  # type: ignore[attr-defined]
        return type(like)(
            *(restore(path, arrays, getattr(like, n), f"{prefix}{n}.") for n in names)
        )
    stored, skip = arrays.get(prefix[:-1]), int(prefix.startswith("archive."))
    if stored is None or (stored.dtype.kind, stored.shape[skip:]) != (
        like.dtype.kind,
        like.shape[skip:],
    ):
        raise InputError(f"{path}: the checkpoint is damaged: {prefix[:-1]} does not fit the run")
    return stored.astype(like.dtype, copy=False)


def require_same(path: Path, metadata: Metadata, settings: Settings, criteria: Criteria) -> None:
    pairs = {
        name: (getattr(metadata.settings, name), getattr(settings, name))
        for name in Settings.model_fields
        if name not in FREE
    }
    pairs["extra objectives"] = metadata.extra_objectives, len(criteria.functions)
    pairs["the list of objectives"] = metadata.objectives, unusual_names(criteria)
    problems = [
        f"{path}: the checkpoint has other settings: {name} is {shown(old)}, not {shown(new)}"
        for name, (old, new) in pairs.items()
        if old != new
    ]
    if settings.generations is not None and settings.generations < metadata.generation:
        problems.append(
            f"{path}: the run is at generation {metadata.generation}, "
            f"which is past {settings.generations}"
        )
    if problems:
        raise InputError(*problems)
