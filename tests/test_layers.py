"""Imports point one way, and a name has one meaning, as docs/architecture.md says."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = {"simgen": ROOT / "simgen", "simgen_train": ROOT / "train/simgen_train"}
PARTS = sorted(
    (package, path.stem)
    for package, folder in FOLDERS.items()
    for path in folder.glob("[a-z]*")
    if path.suffix == ".py" or (path / "__init__.py").exists()
)


def rows():
    """The row of each (package, part) in the manual's tables, the second following the first."""
    manual, listed = (ROOT / "docs/architecture.md").read_text("utf-8"), []
    for package in FOLDERS:
        table = manual.split(f"| in `{package}` | job |")[1].split("\n\n")[0]
        for line in table.splitlines()[2:]:
            listed.append([(package, name) for name in re.findall(r"`(\w+)`", line.split("|")[1])])
    return {part: row for row, parts in enumerate(listed) for part in parts}


def nodes(folder, pattern):
    for path in folder.glob(pattern):
        yield from ((path, node) for node in ast.walk(ast.parse(path.read_text("utf-8"))))


def imports(folder, *patterns):
    """Each file with each dotted name that it imports, also within functions or for typing."""
    for path, node in (each for pattern in patterns for each in nodes(folder, pattern)):
        if isinstance(node, ast.Import):
            yield from ((path, alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((path, [*node.module.split("."), alias.name]) for alias in node.names)


@pytest.mark.parametrize("package, part", PARTS)
def test_a_package_imports_only_from_the_rows_above_it(package, part):
    row = rows()
    assert (package, part) in row, f"docs/architecture.md has no row for {package}.{part}"
    for path, name in imports(FOLDERS[package], f"{part}.py", f"{part}/**/*.py"):
        if name[0] in FOLDERS and (other := tuple(name[:2])) != (package, part):
            assert row[other] < row[package, part], f"{path} imports {'.'.join(name)}"


def test_simgen_never_imports_torch():
    for path, name in imports(FOLDERS["simgen"], "**/*.py"):
        assert name[0] not in ("torch", "torchvision", "simgen_train"), path


def test_the_configs_are_data_that_import_none_of_the_code():
    assert not [path for path, name in imports(ROOT / "conf", "**/*.py") if name[0] in FOLDERS]


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for folder in FOLDERS.values()
        for _, node in nodes(folder, "**/*.py")
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert not [name for name, count in names.items() if count > 1]
