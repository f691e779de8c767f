"""Prints each requirement of the package and of its tests, pinned to its lower bound."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
tested = [line for extra in ("parquet", "files", "dask", "test") for line in extras[extra]]
for requirement in [*project["dependencies"], *tested]:
    if ">=" in requirement:
        print(requirement.replace(">=", "=="))
# The oldest matplotlib calls functions that later releases of pyparsing warn about.
print("pyparsing<3.3")
