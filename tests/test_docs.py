"""The README and the docs: their examples run, and what they name exists.

The examples of the guides are run by test_guides.py, so that two processes can share the work.
"""

import re
from contextlib import ExitStack

import click
import pytest
import yaml

import fortify
from fortify.cli import main
from tests.manual import BLOCK, GUIDES, NOT_RUN, PAGES, ROOT, Reader, commands_of, steps_of, text_of

FORMAT = text_of("docs/case-format.md")
FIRST, *OTHERS = [body for language, _, body in BLOCK.findall(FORMAT) if language == "yaml"]
every_page = pytest.mark.parametrize("page", PAGES)


@pytest.mark.parametrize("page", [page for page in PAGES if page not in GUIDES])
def test_the_examples_run_and_print_what_the_page_shows(tmp_path, tmp_path_factory, page):
    steps, variables = steps_of(text_of(page)), {}
    with ExitStack() as stack:
        if any("$SCHEDULER" in command for command in commands_of(steps)):
            from tests.workers.test_cluster import started  # Skips where there is no Dask.

            cluster = started(tmp_path_factory.mktemp("cluster"), workers=1)
            variables["SCHEDULER"], _ = stack.enter_context(cluster)
        Reader(tmp_path, NOT_RUN, **variables).follow(steps)


@pytest.mark.parametrize(
    ("page", "complaint"),
    [
        ("```sh\ntrue\nfalse\n```", "gave 1"),
        ("```sh\ntrue  # exit status 2\n```", "gave 0"),
        ("```python\nraise SystemExit(3)\n```", "gave 3"),
        ("Type `fortify run missing.yaml`.", "gave 2"),
        ("```sh\nfortify --version\n```\n```text\nfortify 0\n```", "the page shows"),
        ("```sh\nfortify --version | false\n```", "gave 1"),
        ("```yaml\njob:\n  script:\n    - exit 4\n```", "gave 4"),
        ("```sh\necho 12\n```\n```text\n1\n```", "the page shows"),
        ("```sh\nseq 3\n```\n```text\n1\n3\n```", "the page shows"),
        ("```sh\nseq 3\n```\n```text\n3\n...\n1\n```", "the page shows"),
        ("```sh\necho 1 > a.csv\n```\n```csv a.csv\n2\n```", "a.csv is"),
        ("```sh\necho warning: odd\n```", "leaves out the warning"),
    ],
)
def test_a_wrong_page_is_caught(tmp_path, page, complaint):
    with pytest.raises(AssertionError, match=complaint):
        Reader(tmp_path).follow(steps_of(page))


def test_what_is_not_run_exists(tmp_path):
    commands = {one for page in PAGES for one in commands_of(steps_of(text_of(page)))}
    assert [rule for rule in NOT_RUN if not any(re.match(rule, one) for one in commands)] == []
    for command in commands:
        if command.startswith("make "):
            Reader(tmp_path).run_dry(command)
        for script in re.findall(r"^python (benchmarks/\S+)", command):
            assert (ROOT / script).is_file()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@every_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target)


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", text_of("README.md"), re.MULTILINE)
    assert sorted(listed) == PAGES[1:]


@pytest.mark.parametrize("name", main.list_commands(click.Context(main)))
def test_the_command_and_its_flags_are_documented(name):
    reference = text_of("docs/commands.md") + text_of("docs/import.md")
    assert f"| [`{name}`]" in reference
    parameters = main.get_command(click.Context(main), name).params
    flags = {flag for one in parameters for flag in one.opts if flag.startswith("-")}
    assert flags <= set(re.findall(r"`(-[\w-]+)", reference))


@pytest.fixture
def loop(tmp_path):
    """The first case of the format's page, as a file."""
    path = tmp_path / "loop.yaml"
    path.write_text(FIRST)
    return path


@pytest.mark.parametrize("example", [FIRST, *OTHERS], ids=lambda text: text.partition(":")[0])
def test_an_example_of_the_format_fits_into_the_first_case(loop, example):
    first, keys = (yaml.load(text, yaml.BaseLoader) for text in (FIRST, example))
    base = {} if "stations" in keys else {k: first[k] for k in ("network", "objectives", "actions")}
    path = loop.with_name("case.yaml")
    path.write_text(yaml.safe_dump({**base, **keys}))
    assert fortify.load_case(path).warnings == ()


@pytest.mark.parametrize("override", re.findall(r"^\| `([\w.]+=[^`]+)`", FORMAT, re.MULTILINE))
def test_an_override_changes_the_first_case(loop, override):
    assert fortify.load_case(loop, [override]).analyses != fortify.load_case(loop).analyses
