"""Imports run only downwards, and the folders work on arrays alone."""

import ast
from pathlib import Path

import pytest

import skbreak

ROOT = Path(skbreak.__file__).parent
# From the bottom up. A part may import only from earlier ones.
ORDER = [
    *("_typing", "_limits", "_parameters", "_dates", "_validation"),
    *("_factors", "_statistics", "_calibration", "_segmentation", "_regimes"),
    *(
        "_options",
        "_summary",
        "_notes",
        "_warnings",
        "_preparation",
        "_result",
        "_search",
        "_base",
    ),
    *("_break_test", "_extractor", "_detector", "datasets", "plotting", "__init__"),
]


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
    if len(parts) > 1 and parts[0].startswith("_"):
        assert not {name.split(".")[0] for name in external} & {"pandas", "sklearn"}
