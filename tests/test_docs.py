"""The manual's examples run, and its links lead somewhere."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

import simgen
from simgen.case import loading
from simgen.cli.commands import COMMANDS, default_options, default_values
from simgen.files.library import BUILT_IN
from simgen.files.yaml_text import parse_yaml, read_yaml

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "datasets/README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    """A YAML block that starts with a file name as a comment is saved under that name first."""
    monkeypatch.chdir(tmp_path)
    for text in blocks(page, "yaml"):
        parse_yaml(text, page.name)
        if named := re.match(r"# (\S+\.yaml)", text):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(text, "utf-8")
    names = {"__name__": "example"}
    for code in blocks(page, "python"):
        exec(compile(code, str(page), "exec"), names)


@each_page
def test_commands_use_keys_that_exist(page):
    text = "\n".join(blocks(page, "(?:sh|bash|console|shell)?")).replace("\\\n", " ")
    for line in re.findall(r"^(?:\$ |\S*[/\\])?simgen (\w.*)", text, re.MULTILINE):
        command, *words = shlex.split(line, comments=True)
        assert command in COMMANDS, line
        for key in (word.partition("=")[0] for word in words if re.match(r"[\w.]+=", word)):
            head, *parts = key.split(".")
            assert head in ("hydra", *default_values(command), *default_options(command)), line
            if parts and head in ("method", "model", "prepare", "read"):
                assert any(parts[0] in read_yaml(p) for p in BUILT_IN.glob(f"{head}/*.yaml")), line


@each_page
def test_links_lead_to_files(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_docstring_examples_hold():
    assert doctest.testmod(loading) == (0, 1)


def test_every_public_name_exists_and_is_documented():
    for name in set(simgen.__all__) - {"__version__"}:
        assert getattr(simgen, name).__doc__, name
