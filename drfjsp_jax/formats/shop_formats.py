"""Reading and writing a shop in the format that its file name says."""

import os
import tempfile
import unicodedata
from decimal import Decimal
from pathlib import Path
from typing import Any

from drfjsp_jax.checking.building import build_instance, path_in
from drfjsp_jax.checking.rounding import as_resolution, round_times
from drfjsp_jax.formats import benchmark, exact_json, sheets
from drfjsp_jax.formats.storage import read_text, reporting, write_atomically
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.mapping import Columns, Source, TableMapping, mapping_of
from drfjsp_jax.shop import limits
from drfjsp_jax.shop.errors import InputError, notify, recorded_notes, shown, without_notes
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.values import Document

WORKBOOKS = (".xlsx", ".xlsm")
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")


def read(
    path: str | os.PathLike[str],
    *,
    resolution: float | Decimal | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
    mapping: Source | None = None,
    unknown_columns: str | None = None,
) -> Instance:
    """Read and check a shop.

    Parameters
    ----------
    path
        A JSON file, a workbook, a CSV file or a folder of them, or a benchmark file.
    resolution
        Round times to multiples of this. Tables default to 0.001; others are exact.
    encoding
        Of a text file. The default is to detect it.
    columns
        For tables, the heading of each role that drfjsp cannot tell, such as
        ``{"time": "Run min/pc"}``. The role ``"ignore"`` takes a list of headings.
    mapping
        For tables, a file as ``drfjsp inspect`` writes it, or a dictionary of the same shape.
    unknown_columns
        ``"ignore"`` lets unknown columns ride along as details. By default they stop the reading.

    Raises
    ------
    InputError
        With the place and the cause of each problem.
    """
    return interpret(
        Path(path), resolution, encoding, mapping_of(mapping, columns, unknown_columns)
    )


def interpret(
    path: Path,
    resolution: float | Decimal | None,
    encoding: str | None,
    mapping: TableMapping,
    findings: Findings | None = None,
) -> Instance:
    """The shop, with its notes. ``findings`` learns how tables were taken, even if that fails."""
    with recorded_notes() as notes:
        shop = _shop(path, resolution, encoding, mapping, findings or Findings(str(path)))
    # A result is passed on, so its notes name the file and not its folder.
    return shop.with_notes([note.replace(str(path), path.name or str(path)) for note in notes])


def _shop(
    path: Path,
    resolution: float | Decimal | None,
    encoding: str | None,
    mapping: TableMapping,
    findings: Findings,
) -> Instance:
    suffix, source = path.suffix.lower(), str(path)
    step = None if resolution is None else as_resolution(resolution)
    with reporting(path, "read it"):
        folder = path.is_dir()
    name = "".join(filter(str.isprintable, path.resolve().stem))[: limits.NAME_LENGTH]
    name = name.strip() or "shop"
    if suffix in _OTHER_SPREADSHEETS:
        raise InputError(f"{path}: {suffix} files are not supported; save it as .xlsx")
    if folder or suffix in (*WORKBOOKS, ".csv", ".tsv"):
        from drfjsp_jax.formats.tables.reading import read_shop, sheets_of
        from drfjsp_jax.formats.tables.vocabulary import Vocabulary

        vocabulary = Vocabulary(mapping)
        sheets = sheets_of(path, not folder and suffix in WORKBOOKS, encoding, vocabulary)
        return read_shop(sheets, name, vocabulary, step, findings)
    if mapping:
        raise InputError(
            f"{path}: --column and --mapping are for workbooks and CSV files, and this is neither"
        )

    text = read_text(path, encoding)
    document: Any
    if suffix == ".json" or text.lstrip().startswith("{"):
        containers = text.count("{") + text.count("[")
        limits.require_within(source, containers, limits.JSON_CONTAINERS, "objects and lists")
        limits.require_within(source, text.count(","), 2 * limits.OPTIONS, "values")
        document = exact_json.loads(text, source)
        document = document if text.isascii() else _in_one_spelling(document, {})
        locate = path_in(document, source)
        if isinstance(document, dict) and "front" in document:
            raise InputError(f"{path}: this is a result, not a shop")
    else:
        document, locate = benchmark.parse(text, path)
    if isinstance(document, dict):
        document.setdefault("name", name)
    if step is not None:
        document = round_times(document, step, locate)
    return build_instance(document, source, locate)


def _in_one_spelling(node: Any, seen: dict[str, str]) -> Any:
    """Unicode can store an accent in two ways. Each name takes the way that came first."""
    if isinstance(node, str):
        return seen.setdefault(unicodedata.normalize("NFC", node), node)
    if isinstance(node, list):
        return [_in_one_spelling(item, seen) for item in node]
    if isinstance(node, dict):
        respelt = {_in_one_spelling(k, seen): _in_one_spelling(v, seen) for k, v in node.items()}
        return respelt if len(respelt) == len(node) else node
    return node


def write(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write a shop as ``.json``, ``.xlsx``, ``.csv``, ``.fjs`` or a folder of CSV files.

    Raises `InputError`, and writes nothing, if the format would lose any of it.
    """
    path = Path(path)
    files, bare = _contents(instance, path), path.suffix.lower() == ".fjs"
    with tempfile.TemporaryDirectory() as scratch, without_notes():
        trial = Path(scratch, "shop" + path.suffix)
        for name, data in files.items():
            write_atomically(trial / name, data)
        try:
            lost = _difference(_without_text(instance) if bare else instance, read(trial), not bare)
        except InputError as error:
            lost = error.problems[0].replace(str(trial), path.name)
    if lost:
        raise InputError(f"{path}: this format cannot hold the shop: {lost}")
    if bare and _without_text(instance) is not instance:
        notify(f"{path}: an .fjs file has no place for the steps' labels and details")
    if not path.suffix:  # an earlier shop's further tables would be read with this one
        from drfjsp_jax.formats.tables.vocabulary import ROLES

        for stale in (path / f"{name}.csv" for name in ROLES):
            if stale.name not in files and os.path.exists(stale):
                raise InputError(
                    f"{stale}: it is another shop's table; move it, or name another folder"
                )
    for name, data in files.items():
        write_atomically(path / name, data)


def _contents(instance: Instance, path: Path) -> Document:
    """Contents by name within ``path``. The empty name is ``path`` itself."""
    suffix = path.suffix.lower()
    if suffix == ".json":
        return {"": exact_json.dumps(instance.document()) + "\n"}
    if suffix == ".fjs":
        if lost := benchmark.losses(instance):
            raise InputError(f"{path}: an .fjs file cannot hold this shop's {'; '.join(lost)}")
        return {"": benchmark.write(instance)}
    if suffix not in (".xlsx", ".csv", ""):
        raise InputError(
            f"{path}: unknown format {shown(suffix)}; use .json, .xlsx, .csv, .fjs, "
            "or no extension for a folder of CSV files"
        )
    from drfjsp_jax.formats.tables import writing

    tables = writing.shop_tables(instance)
    if suffix == ".xlsx":
        return {"": sheets.workbook(tables)}
    if suffix == ".csv":
        return {"": sheets.stacked_csv(tables)}
    return {f"{name}.csv": sheets.csv_text(rows) for name, rows in tables.items()}


def _without_text(instance: Instance) -> Instance:
    """An `.fjs` file holds numbers alone. Labels and details do not change a plan."""
    texts = [job.details for job in instance.jobs]
    if not any(texts) and not any(
        operation.label or operation.details for operation in instance.operations
    ):
        return instance
    jobs = []
    for job in instance.jobs:
        steps = tuple(
            operation.model_copy(update={"label": None, "details": {}})
            for operation in job.operations
        )
        jobs.append(job.model_copy(update={"operations": steps, "details": {}}))
    return instance.model_copy(update={"jobs": tuple(jobs)})


def _difference(original: Instance, copy: Instance, named: bool) -> str | None:
    for part in Instance.model_fields:
        one, other = getattr(original, part), getattr(copy, part)
        if one != other and (named or part != "name"):
            if isinstance(one, tuple):
                one = next((a for a, b in zip(one, other, strict=False) if a != b), one)
            return f"{shown(getattr(one, 'name', one))} in its {part} would come back changed"
    return None
