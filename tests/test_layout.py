"""Imports run downwards and never in a circle, and numerics see only arrays."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import skbreak

ROOT = Path(skbreak.__file__).parent
# From the bottom up. A part may import only from itself and from earlier ones.
NUMERICAL = [
    *("_arrays", "_records", "_timeseries", "_factors", "_costs", "_resampling"),
    *("_gaps", "_steps", "_preparation", "_inference", "_measures", "_search"),
    *("_regimes", "_monitoring"),
]
ORDER = [
    *NUMERICAL,
    *("_parameters", "_input", "_placing", "_stages"),
    *("_report", "_migrations", "_sklearn"),
    *("_result", "_break_test", "_preparer", "_extractor"),
    *("_detector", "_monitor", "_meta"),
    *("datasets", "metrics", "plotting", "__init__"),
]
MODULES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts): ast.parse(
        path.read_text()
    )
    for path in sorted(ROOT.rglob("*.py"))
}


def imported(module):
    """Return the modules that one imports anywhere, also for type checking alone."""
    names = set()
    for node in ast.walk(MODULES[module]):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            source = "." * node.level + (node.module or "")
            source = resolve_name(source, module.rpartition(".")[0])
            is_package = f"{source}.__init__" in MODULES
            names |= {
                f"{source}.{a.name}" if is_package else source for a in node.names
            }
    return names


def test_the_package_lists_as_planned():
    assert {module.split(".")[1] for module in MODULES} == set(ORDER)


@pytest.mark.parametrize("module", MODULES)
def test_imports_run_downwards(module):
    part, names = module.split(".")[1], imported(module)
    own = {name for name in names if name.startswith("skbreak.")}
    assert {name.split(".")[1] for name in own} <= set(ORDER[: ORDER.index(part) + 1])
    assert not any("._" in name for name in names - own)
    if part in NUMERICAL:
        assert not {name.split(".")[0] for name in names} & {"pandas", "sklearn"}


def test_no_imports_run_in_a_circle():
    graph = {module: imported(module) & MODULES.keys() for module in MODULES}
    order = list(TopologicalSorter(graph).static_order())  # which raises at a circle
    assert order.index("skbreak._arrays") < order.index("skbreak._detector")


def test_private_packages_export_nothing():
    packages = [f"skbreak.{part}.__init__" for part in ORDER if part.startswith("_")]
    assert not any(imported(name) for name in packages if name in MODULES)


def test_reports_run_no_test():
    called = {
        getattr(node.func, "attr", None) or getattr(node.func, "id", None)
        for module, tree in MODULES.items()
        for node in ast.walk(tree)
        if module.startswith("skbreak._report") and isinstance(node, ast.Call)
    }
    assert "warn" in called
    assert not called & {
        "test",
        "tests",
        "outcome",
        "rejection",
        "profile",
        "make_draws",
    }
