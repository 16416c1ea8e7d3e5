"""What MkDocs does beyond the pages in docs/.

The pages are written to be read in the repository too, so they link to files outside docs/. Each
such file becomes a page under source/, and the README becomes the first page. The reference is
filled in from the code, and equations become SVG, which needs no script and no font.
"""

import html
import os
import re
from pathlib import Path

import ziamath
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from reference import filled_in

ROOT = Path(__file__).resolve().parents[2]
DOCS, README = ROOT / "docs", ROOT / "README.md"
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")
EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
EQUATION_PX = 18

ziamath.config.svg2 = False  # or the symbols of one page's equations would share their ids

_origins: dict[str, Path] = {}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    _origins.clear()
    waiting = [README, *(DOCS / file.src_uri for file in files.documentation_pages())]
    while waiting:
        path = waiting.pop()
        if (address := _address(path)) in _origins or not path.exists():
            continue
        _origins[address] = path
        if not path.is_relative_to(DOCS):
            files.append(File.generated(config, address, content=_as_markdown(path)))
        if path.suffix == ".md":
            waiting += [_target(path, link) for link in LINK.findall(path.read_text("utf-8"))]
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    origin = _origins[page.file.src_uri]
    if origin.suffix != ".md":
        page.meta["search"] = {"exclude": True}
        return markdown

    def on_site(link: re.Match[str]) -> str:
        address = _address(_target(origin, link[0]))
        return Path(os.path.relpath(address, Path(page.file.src_uri).parent)).as_posix()

    return filled_in(LINK.sub(on_site, markdown))


def on_page_content(content: str, **_: object) -> str:
    def drawn(equation: re.Match[str]) -> str:
        tag, latex = equation[1], equation[2].strip()
        picture = ziamath.Latex(html.unescape(latex), size=EQUATION_PX, inline=tag == "span")
        place = f"vertical-align: {picture.getyofst() - 1:.1f}px"
        if tag == "div":
            place = "text-align: center; overflow-x: auto; margin: 1em 0"
        return f'<{tag} role="img" aria-label="{latex}" style="{place}">{picture.svg()}</{tag}>'

    return EQUATION.sub(drawn, content)


def _target(page: Path, link: str) -> Path:
    return (page.parent / link).resolve()


def _address(path: Path) -> str:
    if path == README:
        return "index.md"
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    visible = (part.lstrip(".") for part in path.relative_to(ROOT).parts)
    return f"source/{'/'.join(visible).removesuffix('.md')}.md"


def _as_markdown(path: Path) -> str:
    """A page as it is; any other file, or each file of a folder, as a listing."""
    if path.suffix == ".md":
        return path.read_text("utf-8")
    parts = [f"# `{path.relative_to(ROOT).as_posix()}`"]
    for file in sorted(path.glob("*.*")) if path.is_dir() else [path]:
        parts += [f"## `{file.name}`"] * path.is_dir()
        parts.append(f"````{file.suffix[1:]}\n{file.read_text('utf-8')}````")
    return "\n\n".join(parts)
