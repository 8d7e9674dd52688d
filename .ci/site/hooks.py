"""The MkDocs hooks that make a site of the README and docs/.

Every file has the same path in the site as in the repository, so no link needs rewriting, and
MkDocs takes the README for the home page.
"""

import json
import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

import fortify

ROOT = Path(__file__).parents[2]
HOME = "README.md"
REFERENCE = "docs/python-reference.md"
"""The page that is generated from the docstrings. It exists only in the site."""

LISTED_PAGE = re.compile(r"^\| \[(.+?)\]\((docs/.+?\.md)\) \| (.+?) \|", re.MULTILINE)
"""A row of the README's table of pages: the title, the path and the kind of page."""
LINK_TARGET = re.compile(r"\]\(([^)#:]+)[)#]")
"""The path in a link to a file. A web address has a colon, and so does not match."""
NAMED_BLOCK = re.compile(r"^( *```\w+) (\S+)$", re.MULTILINE)
"""The first line of a code block that names its file, such as ```csv nodes.csv."""
CODE_WITH_PIPE = re.compile(r"`[^`\n]*\\\|[^`\n]*`")
"""Code in a table's cell that holds a pipe, which GitHub needs escaped and MkDocs does not."""


def on_config(config: MkDocsConfig) -> None:
    """Build the navigation from the README's table, with a section for each kind of page."""
    sections: dict[str, list[dict[str, str]]] = {}
    for title, path, kind in LISTED_PAGE.findall((ROOT / HOME).read_text("utf-8")):
        section = sections.setdefault(kind.capitalize(), [])
        section.append({title: path})
        if path == "docs/python.md":
            section.append({"Python reference": REFERENCE})
    config.nav = [{"Home": HOME}, *({kind: pages} for kind, pages in sections.items())]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the pages, the files that they link to, and the two files that are generated."""
    pages = [HOME, *(f"docs/{page.name}" for page in ROOT.glob("docs/*.md"))]
    linked = [path for page in pages for path in _linked_files(page)]
    for path in sorted({*pages, *linked}):
        # Unless it is told otherwise, MkDocs leaves out what lies in a hidden folder such as .ci.
        files.append(
            File.generated(
                config, path, abs_src_path=str(ROOT / path), inclusion=InclusionLevel.INCLUDED
            )
        )
    files.append(File.generated(config, REFERENCE, content=_python_reference()))
    files.append(File.generated(config, "iframe-worker.js", content=_search_script(files)))


def on_page_markdown(markdown: str, **_: object) -> str:
    """Translate the two things that the pages write in GitHub's way and MkDocs reads otherwise."""
    markdown = CODE_WITH_PIPE.sub(lambda code: code[0].replace("\\|", "|"), markdown)
    return NAMED_BLOCK.sub(r'\1 title="\2"', markdown)


def _linked_files(page: str) -> list[str]:
    """Return the repository's files that a page links to. MkDocs reports those that are missing."""
    targets = LINK_TARGET.findall((ROOT / page).read_text("utf-8"))
    paths = [posixpath.normpath(posixpath.join(posixpath.dirname(page), one)) for one in targets]
    return [path for path in paths if not path.startswith("../") and (ROOT / path).is_file()]


def _python_reference() -> str:
    """Return a page that has mkdocstrings describe each public name, the functions first."""
    names = sorted(fortify.__all__, key=lambda name: (name.startswith("_"), name[0].isupper()))
    introduction = "These are all the public names. [Python](python.md) shows how to use them."
    entries = [f"::: fortify.{name}" for name in names]
    return "\n\n".join(["# Python reference", introduction, *entries])


def _search_script(files: Files) -> str:
    """Return a script that lets the search work in a site that is opened without a server.

    The theme searches in a web worker, and browsers refuse to start one from a file on disk.
    This script holds the worker's code, and starts it from memory instead.
    """
    [worker] = [file for file in files if re.search(r"workers/search\..*\.js$", file.src_uri)]
    return f"""
        if (location.protocol === "file:") {{
          const code = new Blob([{json.dumps(worker.content_string)}]);
          window.Worker = class extends Worker {{
            constructor() {{ super(URL.createObjectURL(code)); }}
          }};
        }}
    """
