"""`dataset.yaml`, and taking over a folder for a dataset."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from simgen.dataset.sample import FORMAT_VERSION
from simgen.errors import InputError
from simgen.files.atomic import PARTIAL, plain, write_text
from simgen.files.hdf5 import check_version
from simgen.files.yaml_text import dump_yaml, read_yaml
from simgen.sampling.recipe import load_recipe
from simgen.version import __version__


def manifest(cases: int, **content: Any) -> dict[str, Any]:
    """`cases` counts the finished ones: 0 until the first run ends."""
    head = {"format_version": FORMAT_VERSION, "product_version": __version__, "cases": cases}
    return plain(head | content)


def write_manifest(folder: Path, cases: int, **content: Any) -> None:
    write_text(folder / "dataset.yaml", dump_yaml(manifest(cases, **content)))


def claim(folder: Path, identity: Mapping[str, Any], overwrite: bool) -> dict[str, Any]:
    """Make `folder` a dataset with this `identity`: a new one, or one begun with the same.

    Returns the identity as it was first written, since weights know their training data by it.
    """
    file = folder / "dataset.yaml"
    for leftover in folder.glob(f"c*/.*{PARTIAL}"):
        leftover.unlink(missing_ok=True)
    if overwrite:
        for pattern in ("cases/*.h5", "coco/*.json", "dataset.yaml"):
            for path in folder.glob(pattern):
                path.unlink()
    advice = "choose another out=, or add overwrite=true to replace it"
    if not file.exists():
        if next(folder.glob("cases/*.h5"), None):
            raise InputError(f"{folder} holds cases but no dataset.yaml; {advice}")
        write_manifest(folder, 0, **identity)
        return dict(identity)
    stored = read_yaml(file)
    check_version(stored.get("format_version"), FORMAT_VERSION, file)
    for key, wanted in identity.items():
        for name, old, new in _differences(key, _whole(key, stored.get(key)), _whole(key, wanted)):
            raise InputError(f"{folder} was made with {name}={old}, not {new}; {advice}")
    return {key: stored.get(key) for key in identity}


def _whole(key: str, value: Any) -> Any:
    """As plain data; a recipe with the keys that it leaves to their defaults."""
    if key == "recipe" and isinstance(value, Mapping):
        with suppress(InputError):
            value = load_recipe(value).model_dump(exclude_none=True)
    return plain(value)


def _differences(name: str, old: Any, new: Any) -> Iterator[tuple[str, str, str]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            if f"{name}.{key}" not in ("recipe.name", "recipe.cases"):
                yield from _differences(f"{name}.{key}", old.get(key), new.get(key))
    elif old != new:
        yield name, str(old)[:60], str(new)[:60]
