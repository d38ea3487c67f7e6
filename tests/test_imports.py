"""Which package may import which."""

import ast

import pytest

from tests.shops import ROOT

ORDER = [
    "model",
    "heuristics",
    "shop",
    "packing",
    "checking",
    "generating",
    "results",
    "replanning",
    "formats",
    "kernels",
    "backend",
    "decoding",
    "pareto",
    "search",
    "evaluating",
    "running",
    "plotting",
    "studies",
    "cli",
]
PACKAGE = ROOT / "drfjsp_jax"


def imports(*paths):
    """All modules that these files or folders name, inside functions too."""
    files = [file for path in paths for file in ([path] if path.is_file() else path.rglob("*.py"))]
    found = set()
    for node in (node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            found |= {f"{node.module}.{alias.name}" for alias in node.names}
    assert files
    return found


def own(names):
    return {name.split(".")[1] for name in names if name.startswith("drfjsp_jax.")} & set(ORDER)


def test_the_order_names_every_package():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ORDER)


@pytest.mark.parametrize("package", ORDER)
def test_imports_point_upward(package):
    assert own(imports(PACKAGE / package)) <= set(ORDER[: ORDER.index(package) + 1])


def test_plain_python_stays_free_of_jax():
    found = imports(
        *(PACKAGE / name for name in ORDER[: ORDER.index("kernels")]), ROOT / "cpu_reference"
    )
    assert not {name.split(".")[0] for name in found} & {"jax", "jaxlib", "optax"}
    assert own(imports(ROOT / "cpu_reference")) <= set(ORDER[: ORDER.index("formats")]) - {
        "model",
        "heuristics",
    }


def test_kernels_and_algorithms_see_no_instance_file_or_clock():
    doors = ("tables.py",)
    kernels = [path for path in (PACKAGE / "decoding").glob("*.py") if path.name not in doors]
    found = imports(PACKAGE / "search", PACKAGE / "pareto", *kernels)
    banned = ("drfjsp_jax.shop.instance", "drfjsp_jax.formats", "time", "pathlib")
    assert [name for name in found if name.startswith(banned)] == []


def test_the_validator_and_the_reference_share_no_timing_code_with_the_search_or_each_other():
    reference, names = (
        imports(ROOT / "cpu_reference"),
        ("results/validator", "shop/spans", "shop/hours"),
    )
    validator = imports(*(PACKAGE / f"{name}.py" for name in names))
    assert not any(".timing" in name or ".partial_schedule" in name for name in validator)
    assert not any(name.startswith("drfjsp_jax.shop.hours") for name in reference)
