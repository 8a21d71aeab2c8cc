"""Print each dependency of the package and its tests, pinned to its declared minimum."""

from pathlib import Path

import tomllib

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
wanted = project["dependencies"] + project["optional-dependencies"]["test"]
print(*(requirement.replace(">=", "==") for requirement in wanted))
