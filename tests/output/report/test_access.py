"""The page on a phone, with a keyboard, and under the accessibility checker axe."""

import pytest
from axe_playwright_python.sync_playwright import Axe

from fortify import Options
from fortify.output.report.chapter import chapters_of
from fortify.output.report.files import page as page_text

PHONE_WIDTHS = (320, 360, 390)
DESKTOP_WIDTH = 1280
OFF_THE_SCREEN = """elements => elements.filter((element) => {
    const { left, right } = element.getBoundingClientRect();
    return left < 0 || right > innerWidth;
}).map((element) => element.textContent)"""


@pytest.fixture(scope="module")
def town_files(solved):
    """An estimate with money and long ids, which has every table that the station lacks."""
    main, far = "the-trunk-main-under-the-northern-embankment", "Hospital of the western wards"
    network = {
        "terminals": ["Works", "Town", far],
        "failure_probability": 0.1,
        "edges": [["Works", main], [main, "Town"], ["Town", "pump"], ["pump", far]],
        "equipment": {"feeder": {"failure_probability": 0.05}},
    }
    result = solved(
        Options(method="sampling", samples=1000),
        network=network,
        dependencies=[{"id": "blackout", "dependants": ["pump"], "needs": "feeder"}],
        objectives={"water": {"served": {"Town": 9, far: 2}, "from_any": ["Works"]}},
        actions=[{"each": "nodes", "cost": 25_000_000, "factor": 0.5}],
        currency="EUR",
        outage_costs={"water": [30_000, 90_000]},
        appraisal={"years": 30, "discount_rate": 0.035},
    )
    return {"report.html": page_text(result, chapters_of(result), {})}


@pytest.fixture(params=["station_files", "town_files"])
def page(request, opened):
    return opened(request.getfixturevalue(request.param))


def resize(page, width):
    page.set_viewport_size({"width": width, "height": 700})


def test_the_town_has_the_tables_that_the_station_lacks(opened, town_files):
    tables = opened(town_files).locator(":is(.outages, .customers, .dependencies) table")
    assert tables.count() == 3


def test_a_phone_shows_the_whole_plan_and_every_cell(page):
    rings = page.locator('.sheet [data-ring="c"]')
    assert rings.count() > 0
    for width in PHONE_WIDTHS:
        resize(page, width)
        assert rings.evaluate_all(OFF_THE_SCREEN) == []
        assert page.locator("th, td").evaluate_all(OFF_THE_SCREEN) == []
        assert page.evaluate("document.documentElement.scrollWidth") == width


def test_a_phone_names_each_figure_of_a_portfolio(opened, station_files):
    page = opened(station_files)
    resize(page, min(PHONE_WIDTHS))
    cells = page.locator('#portfolios [aria-current="true"] .number')
    heads = cells.evaluate_all("all => all.map(td => getComputedStyle(td, '::before').content)")
    assert heads == ['"Cost"', '"Variants"', '"Overall utility"']


@pytest.mark.parametrize("width", [min(PHONE_WIDTHS), DESKTOP_WIDTH])
def test_axe_finds_nothing(page, width):
    resize(page, width)
    found = Axe().run(page)
    assert found.violations_count == 0, found.generate_report()
