"""The kinds of value in a shop: exact times, dates, names and counts."""

import re
import unicodedata
from datetime import date, datetime
from decimal import Decimal
from enum import Enum, auto
from functools import cache, lru_cache
from numbers import Integral, Real
from typing import Annotated, Any, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import shown

ZERO = Decimal(0)
# An object of a JSON file, or of one in the making. Pydantic checks its values when it is built.
Document = dict[str, Any]
SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}


def plain(number: Decimal) -> str:
    """The exact value without an exponent or trailing zeros."""
    text = f"{number:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def copy_label(fixture: str, copy: int | None) -> str:
    """Return what lists and charts call a fixture, or one of its copies."""
    return fixture if copy is None else f"{fixture} #{copy}"


def as_time(value: object) -> Decimal:
    if isinstance(value, bool) or not isinstance(value, (int, Decimal, Real)):
        raise ValueError(f"a time must be a number, not {shown(value)}")
    if isinstance(value, Decimal) and value.is_nan():  # which may have no hash
        raise ValueError(f"a time must be finite, not {shown(value)}")
    return _as_time(value)  # type: ignore[arg-type]


@lru_cache(2**14, typed=True)  # a large shop repeats few times very often
def _as_time(value: Decimal | Real | int) -> Decimal:
    time = Decimal(str(value))
    if not time.is_finite():
        raise ValueError(f"a time must be finite, not {shown(value)}")
    if time < 0:
        raise ValueError(f"a time cannot be negative: {shown(value)}")
    if time == 0:
        return ZERO
    if time.adjusted() >= limits.TIME_DIGITS:
        raise ValueError(f"the time {shown(value)} is too large; use a larger unit")
    digits = len("".join(map(str, time.as_tuple().digits)).rstrip("0"))
    if digits > limits.TIME_DIGITS or time.adjusted() < -limits.TIME_DIGITS:
        raise ValueError(f"the time {shown(value)} has too many digits; round it")
    return Decimal(plain(time))


def as_name(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"a name must be text in quotes, not {shown(value)}")
    if not value.strip():
        raise ValueError("a name cannot be empty")
    if len(value) > limits.NAME_LENGTH:
        raise ValueError(f"{shown(value)} is over {limits.NAME_LENGTH} characters long")
    if not value.isprintable() and any(
        unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" for c in value
    ):
        raise ValueError(f"the name {shown(value)} holds a control character")
    return value


def as_label(value: object) -> str:
    """A step's name in the user's table, which is often a number."""
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    return as_name(str(value) if is_whole else value)


def as_detail(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
        raise ValueError(f"a detail must be text, not {shown(value)}")
    if len(text := str(value)) > limits.DETAIL_LENGTH:
        raise ValueError(f"{shown(text)} is over {limits.DETAIL_LENGTH:,} characters long")
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


_DETAIL_NAMES = {
    "description": r"(op|operation|step|part|item|product)?(description|desc)|operation(name|text)",
    "customer": r"(customer|client|cust)(name)?|soldto(party)?",
}


def detail(details: dict[str, str], kind: str) -> str | None:
    """Return the detail of this kind, however the user's table heads it."""
    return next((text for key, text in details.items() if _is_kind(key, kind)), None)


@lru_cache(2**10)
def _is_kind(key: str, kind: str) -> bool:
    return bool(re.fullmatch(_DETAIL_NAMES.get(kind, kind), re.sub(r"[\W_]", "", key.casefold())))


def whole(what: str, least: int, most: int) -> BeforeValidator:
    def as_whole(value: object) -> int:
        is_whole = isinstance(value, Integral) and not isinstance(value, bool)
        if isinstance(value, Decimal) and value.is_finite():
            is_whole = value == value.to_integral_value()
        number: Any = value
        if not is_whole or number < least:
            raise ValueError(f"{what} must be a whole number from {least}, not {shown(value)}")
        if number > most:
            raise ValueError(f"{shown(value)} {what}, but the limit is {most:,}")
        return int(number)

    return BeforeValidator(as_whole)


def as_date(value: object) -> str:
    """Return a date in one spelling: ``2027-03-01``, or with a time of day ``2027-03-01T06:00``."""
    text = value.isoformat() if isinstance(value, date) else value
    if isinstance(text, str) and re.fullmatch(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?", text):
        try:
            moment = datetime.fromisoformat(text)
        except ValueError as error:
            raise ValueError(f"{shown(text)} is no date: {error}") from None
        return (
            moment.isoformat().removesuffix(":00") if len(text) > 10 else moment.date().isoformat()
        )
    raise ValueError(
        f"expected a date such as 2027-03-01 or 2027-03-01T06:00, with no zone, not {shown(text)}"
    )


def date_of(text: str) -> date:
    """Read the spelling of `as_date`. With a time of day it is a `datetime`."""
    return (datetime if "T" in text else date).fromisoformat(text)


def as_moment(value: object) -> Decimal | str:
    """Shop time, or a date."""
    if isinstance(value, str) and not re.match(r"\d+[-/.]\d+[-/.]", value):
        raise ValueError(f"a time must be a number or a date, not {shown(value)}")
    return as_date(value) if isinstance(value, str | date) else as_time(value)


def as_due(value: object) -> Decimal | str | None:
    """It may have passed before time 0."""
    number: Any = value
    if isinstance(value, Decimal | Real) and number == number and number < 0:
        return -as_time(-number)
    return None if value is None else as_moment(value)


class Kind(Enum):
    """What a field's type says of it. Rounding, the tick and the fingerprint go by this."""

    DURATION = auto()
    MOMENT = auto()  # shop time or a date
    REMARK = auto()  # it changes no schedule


Time = Annotated[Decimal, BeforeValidator(as_time), Kind.DURATION]
Name = Annotated[str, BeforeValidator(as_name)]
Label = Annotated[str, BeforeValidator(as_label), Kind.REMARK]
Details = dict[Name, Annotated[str, BeforeValidator(as_detail), Kind.REMARK]]
Date = Annotated[str, BeforeValidator(as_date), Kind.MOMENT]
Moment = Annotated[Decimal | str, BeforeValidator(as_moment), Kind.MOMENT]
Due = Annotated[Decimal | str | None, BeforeValidator(as_due), Kind.MOMENT]


def _as_int(value: object) -> object:
    return int(value) if isinstance(value, Integral) and not isinstance(value, bool) else value


Whole = Annotated[int, Field(strict=True), BeforeValidator(_as_int)]  # NumPy's too
Seed = Annotated[Whole, Field(ge=0, lt=2**32)]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    @cache
    def fields_of(cls, *kinds: Kind) -> dict[str, str]:
        """Return the fields that hold values of these kinds, each with its key in a file."""

        def holds(hint: object) -> bool:
            return hint in kinds or any(map(holds, get_args(hint)))

        return {
            name: field.alias or name
            for name, field in cls.model_fields.items()
            if any(map(holds, (field.annotation, *field.metadata)))
        }
