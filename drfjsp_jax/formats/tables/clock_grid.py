"""Times of day that the shop's unit cannot hold, such as 14:20 in hours."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta

from drfjsp_jax.shop.errors import notify
from drfjsp_jax.shop.instance import keys_of
from drfjsp_jax.shop.values import SECONDS_IN, Document, Kind

_MOMENTS = sorted(keys_of(Kind.MOMENT))


def _moments(document: Document) -> Iterator[tuple[Document, str, datetime]]:
    """Yield each date and time of day, with the entry and the key that hold it."""
    calendar, jobs = document.get("calendar", {}), document["jobs"]
    entries = [calendar, *calendar.get("shifts", ()), *calendar.get("extra", ()), *jobs]
    entries += [*document["downtime"], *document["state"]]
    for entry in (*entries, *(step for job in jobs for step in job["operations"])):
        for key in _MOMENTS:
            if isinstance(value := entry.get(key), time):
                yield entry, key, datetime.combine(datetime.min, value)
            elif isinstance(value, datetime) or (isinstance(value, str) and "T" in value):
                yield entry, key, datetime.fromisoformat(str(value))


def fit_to_unit(document: Document, source: str) -> int:
    """Round timestamps to minutes, and count in minutes if hours will not do.

    A timestamp is rounded so that a plan which keeps it also keeps the exact one. Returns what the
    document's times must be multiplied by.
    """
    unit = SECONDS_IN[document["time_unit"] or "minutes"]

    def fits(moment: datetime, unit: int) -> bool:
        return (3600 * moment.hour + 60 * moment.minute + moment.second) * 10**6 % unit == 0

    moments = list(_moments(document))
    stamps = [stamp for stamp in moments if stamp[2].second and not fits(stamp[2], unit)]
    stops = set(map(id, document["downtime"]))
    for entry, key, moment in stamps:
        later = key in ("start", "release", "ready", "to" if id(entry) in stops else "from")
        rounded = moment.replace(second=0) + timedelta(minutes=later)
        entry[key] = rounded.time() if isinstance(entry[key], time) else rounded
    if stamps:
        notify(f"{source}: {len(stamps)} time(s) with seconds are rounded to whole minutes")
    odd = next((moment for _, _, moment in _moments(document) if not fits(moment, unit)), None)
    if odd is None:
        return 1
    notify(
        f"{source}: {odd:%H:%M} is no decimal number of {document['time_unit']}, "
        "so all times are in minutes"
    )
    document["time_unit"] = "minutes"
    return unit // 60
