"""Print the dependencies in pyproject.toml but for PyTorch: a requirements file for pip."""

import tomllib
from pathlib import Path

text = (Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8")
for requirement in tomllib.loads(text)["project"]["dependencies"]:
    if not requirement.startswith("torch"):
        print(requirement)
