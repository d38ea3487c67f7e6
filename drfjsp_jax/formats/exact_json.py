"""JSON whose numbers are exact decimals, and in which no key is lost."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from json.encoder import encode_basestring
from typing import Any

from drfjsp_jax.checking.building import path_in
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import InputError, Path, shown
from drfjsp_jax.shop.values import plain


class Verbatim(str):
    """Text that is JSON already."""


def _number(text: str) -> Decimal:
    try:
        return Decimal(text)
    except InvalidOperation:  # an exponent of twenty digits
        return Decimal("NaN")


def loads(text: str, source: str) -> Any:
    repeated: dict[int, tuple[object, list[str]]] = {}

    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            counts = Counter(key for key, _ in pairs)
            repeated[id(members)] = members, [key for key in counts if counts[key] > 1]
        return members

    too_deep = InputError(f"{source}: it is nested more than {limits.NESTING} levels deep")
    try:
        document = json.loads(
            text,
            object_pairs_hook=as_object,
            parse_float=_number,
            parse_constant=_number,
            parse_int=lambda digits: int(digits) if len(digits) < 30 else _number(digits),
        )
    except json.JSONDecodeError as error:
        near = shown(text[max(0, error.pos - 15) : error.pos + 15].strip())
        place = f"{source}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {error.msg}, near {near}") from None
    except RecursionError:
        raise too_deep from None
    level = [document]
    for _ in range(limits.NESTING):
        level = [child for node in level for child in _values(node) if type(child) in (dict, list)]
    if level:
        raise too_deep
    if repeated:
        locate = path_in(document, source)
        raise InputError(
            *(
                f"{locate(path)}: the key {shown(key)} is repeated"
                for path, node in _objects(document, ())
                for key in repeated.get(id(node), (None, []))[1]
            )
        )
    return document


def _values(node: object) -> Any:
    return node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()


def _objects(node: object, path: Path) -> Iterator[tuple[Path, object]]:
    if isinstance(node, dict):
        yield path, node
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _objects(child, (*path, key))


def dumps(value: object, indent: str = "") -> str:
    """One line per record: whatever holds no list of objects stays on its line."""
    if type(value) is str:
        return encode_basestring(value)
    if isinstance(value, Verbatim):
        return value
    if isinstance(value, Decimal):
        return plain(value) if value.is_finite() else "null"
    if hasattr(value, "tolist"):  # NumPy's and JAX's numbers and arrays
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return "null"
    inner = indent + "  "
    if isinstance(value, dict):
        parts, ends = [f"{dumps(str(key))}: {dumps(v, inner)}" for key, v in value.items()], "{}"
        spread = not indent or any("\n" in part for part in parts)
    elif isinstance(value, list | tuple):
        parts, ends = [dumps(item, inner) for item in value], "[]"
        spread = any(isinstance(item, dict | Verbatim) for item in value)
    else:
        return json.dumps(value, ensure_ascii=False)
    if not spread:
        return ends[0] + ", ".join(parts) + ends[1]
    return f"{ends[0]}\n{inner}" + f",\n{inner}".join(parts) + f"\n{indent}{ends[1]}"
