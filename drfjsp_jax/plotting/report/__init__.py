"""`report.html`: the whole front in one file that works offline."""

import html
import json
import re
from importlib.resources import files
from pathlib import Path

from drfjsp_jax.formats.storage import write_atomically
from drfjsp_jax.plotting.report.data import data_of
from drfjsp_jax.results.fronts import labels_of
from drfjsp_jax.results.result import Result

FILE = "report.html"
_SCRIPTS = ("model.js", "front.js", "gantt.js", "tables.js", "paper.js", "page.js")


def write_report(result: Result, picked: int, path: Path) -> None:
    def source(name: str) -> str:
        return files(__name__).joinpath(name).read_text("utf-8")

    first, second = labels_of(result.pair)
    data = json.dumps(data_of(result, picked), separators=(",", ":"), default=float)
    parts = {
        "title": html.escape(result.instance.name if result.instance else "Schedules"),
        "axes": html.escape(f"{first[0].upper()}{first[1:]} against {second}"),
        "word": result.instance.fixture_word.capitalize() if result.instance else "Fixture",
        "style": source("page.css"),
        "script": "\n".join(map(source, _SCRIPTS)),
        "data": data.replace("<", "\\u003c"),
    }
    write_atomically(path, re.sub(r"\{\{(\w+)\}\}", lambda m: parts[m[1]], source("page.html")))
