"""The package lists as planned, imports run downwards, and numerics see only arrays."""

import ast
from pathlib import Path

import pytest

import skbreak

ROOT = Path(skbreak.__file__).parent
NUMERICAL = ["_factors", "_statistics", "_calibration", "_evidence", "_segmentation"]
NUMERICAL += ["_tracking", "_regimes"]
# From the bottom up. A part may import only from earlier ones.
ORDER = [
    *NUMERICAL,
    *("_input", "_report", "_result", "_migrations", "_preparation", "_routing"),
    *("_assignment", "_sensitivity", "_base", "_break_test", "_extractor", "_detector"),
    *("_monitor", "_pipelines", "_meta"),
    *("datasets", "metrics", "plotting", "__init__"),
]


def test_the_package_lists_as_planned():
    listed = {path.relative_to(ROOT).parts[0] for path in ROOT.rglob("*.py")}
    assert {name.removesuffix(".py") for name in listed} == set(ORDER)


@pytest.mark.parametrize(
    "path", sorted(ROOT.rglob("*.py")), ids=lambda p: str(p.relative_to(ROOT))
)
def test_imports_run_downwards(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    own, external = set(), set()
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            external |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            external.add(node.module)
        elif isinstance(node, ast.ImportFrom) and node.level == len(parts):
            own |= (
                {node.module} if node.module else {alias.name for alias in node.names}
            )
    assert own <= set(ORDER[: ORDER.index(parts[0])])
    assert not any("._" in name for name in external)
    if parts[0] in NUMERICAL:
        assert not {name.split(".")[0] for name in external} & {"pandas", "sklearn"}


@pytest.mark.parametrize(
    "part, calls",
    [
        (
            "_report",
            {"run", "test", "tests", "outcome", "rejection", "profile", "make_draws"},
        ),
        ("_input", {"extract_factors", "extract", "Sample", "Examiner"}),
    ],
)
def test_a_part_leaves_the_work_of_others_to_them(part, calls):
    called = {
        getattr(node.func, "attr", None) or getattr(node.func, "id", None)
        for path in (ROOT / part).glob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call)
    }
    assert not called & calls
