"""Solved cases, their reports, and a browser to open them in."""

import os
import shutil
from pathlib import Path

import pytest
import yaml

from fortify import Options, load_case, solve
from fortify.output.report.files import report_files

SIILINJARVI = Path(__file__).parents[3] / "cases" / "siilinjarvi.yaml"
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
QUIET = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]


@pytest.fixture(scope="session")
def solved(tmp_path_factory):
    """Solve a case given as a dictionary. By default it is two switches in series."""

    def solve_case(options=None, **keys):
        case = {
            "network": {
                "terminals": ["A", "B"],
                "failure_probability": 0.1,
                "edges": [["A", "V1"], ["V1", "V2"], ["V2", "B"]],
            },
            "objectives": {"AB": {"connect": ["A", "B"]}},
            "actions": [{"each": "nodes", "cost": 1, "factor": 0.5}],
            **keys,
        }
        path = tmp_path_factory.mktemp("case") / "case.yaml"
        path.write_text(yaml.safe_dump(case, sort_keys=False), encoding="utf-8")
        return solve(load_case(path), options or Options())

    return solve_case


@pytest.fixture(scope="session")
def station():
    return solve(load_case(SIILINJARVI, analyses=["no-preferences", "traffic-96"]))


@pytest.fixture(scope="session")
def station_files(station):
    return report_files(station)


@pytest.fixture(scope="session")
def odd_ids():
    return [
        "<b>",
        "$x$",
        "</script>",
        "_a",
        "Äänekoski",
        "$\\frac{$",
        "{{ 7 }}",
        "__proto__",
        "東京",
    ]


@pytest.fixture(scope="session")
def odd_files(solved, odd_ids):
    """A report in which every name looks like markup of some kind."""
    chain = ["A", *odd_ids, "B"]
    edges = [chain[index : index + 2] for index in range(len(chain) - 1)]
    return report_files(
        solved(
            name="<i>Line</i> & more",
            network={"terminals": ["A", "B"], "failure_probability": 0.1, "edges": edges},
            objectives={"$y$": {"connect": ["A", "B"]}, "_<u>": {"connect": ["A", "$x$"]}},
            analyses={"../<b>": {}, "B": {"budget": 2}},
        )
    )


@pytest.fixture(scope="module")
def tab():
    """One tab for a whole file of tests, as a new one takes ten times as long as loading a page."""
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium is on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET).new_page(offline=True)


@pytest.fixture
def opened(tab, tmp_path):
    """Open a report's page, alone in its folder. It may fetch nothing and raise no error."""
    path = tmp_path / "report.html"
    requests, errors = [], []
    listeners = {
        "request": lambda request: requests.append(request.url),
        "pageerror": lambda error: errors.append(error),
        "console": lambda message: errors.append(message.text),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)

    def open_page(files):
        path.write_text(files["report.html"], encoding="utf-8")
        # These settings outlast a page, and an earlier test may have changed them.
        tab.set_viewport_size({"width": 1280, "height": 900})
        tab.emulate_media(media="null")
        tab.mouse.move(0, 0)
        tab.goto(path.as_uri())
        return tab

    yield open_page
    tab.goto("about:blank")
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert errors == []
    assert {url for url in requests if not url.startswith("data:")} == {path.as_uri()}
