"""The page, as text and in a real browser."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest

from skcpd import MOSUMTAVC, scan
from skcpd.benchmark._scan import _page
from skcpd.benchmark._scan._curves import extreme_rows

MONTHS = pd.date_range("2010-01-01", periods=120, freq="MS")
MARKUP = '</script><img src=x onerror="document.title=1"><!--{{ 7 * 7 }}&amp;'
# Keep the browser from calling anywhere by itself.
OFFLINE = ["--disable-background-networking", "--disable-component-update"]


def stepped(row, size, seed):
    noise = np.random.default_rng(seed).normal(size=120)
    return pd.Series(100 + noise + size * (np.arange(120) >= row), MONTHS)


@pytest.fixture(scope="module")
def result():
    shops = {f"shop {i}": stepped(60, 4 * i, i) for i in (2, 3, 4, 9, 10)}
    pair = pd.DataFrame({MARKUP: stepped(30, -6, 0), "other": stepped(0, 0, 1)})
    others = {MARKUP: pair, "flat": stepped(0, 0, 5), "short": [1.0], "bad": [MARKUP]}
    return scan(shops | others)


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip(
        "playwright.sync_api", reason="Playwright is not installed"
    )
    path = os.environ.get("SKCPD_CHROMIUM") or shutil.which("chromium")
    if not path:
        pytest.skip("install Chromium, or set SKCPD_CHROMIUM to its path")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        yield browser
        browser.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report offline. It may raise no error, and ask for nothing but itself."""
    path, problems, pages = tmp_path / "report.html", [], []

    def show(result, **options):
        result.to_html(path, title=MARKUP)
        page = browser.new_page(offline=True, **options)
        page.on("pageerror", problems.append)
        page.on("console", problems.append)
        page.on("request", lambda r: r.url == path.as_uri() or problems.append(r.url))
        page.goto(path.as_uri())
        pages.append(page)
        return page

    yield show
    for page in pages:
        page.close()
    assert problems == []


def names(page):
    return page.locator("tbody .name:visible").all_text_contents()


def press_heading(page, text):
    page.locator("thead").get_by_role("button", name=text).click()


def test_the_table_sorts_and_filters(show, result):
    page = show(result)
    assert names(page) == result.series_.index.tolist()
    assert page.locator("tbody .spark svg").count() == 8
    shops = [f"shop {i}" for i in (2, 3, 4, 9, 10)]
    press_heading(page, "Size")
    assert names(page) == [*shops[::-1], MARKUP, "flat", "short", "bad"]
    press_heading(page, "Size")
    assert names(page) == [MARKUP, *shops, "flat", "short", "bad"]
    press_heading(page, "Series")
    page.get_by_label("Name").fill("SHOP")
    assert names(page) == shops
    assert page.get_by_role("status").inner_text() == "5 of 9 series"
    page.get_by_label("Name").fill("")
    page.get_by_role("button", name="Show these 5").click()
    assert names(page) == shops
    page.get_by_role("button", name="Show these 5").click()
    page.get_by_label("Status").select_option("too short")
    assert names(page) == ["short"]


def test_the_keyboard_opens_a_plot_that_shows_the_data(show, result):
    page = show(result)
    page.locator("thead button").last.focus()
    for key in ("Tab", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    assert page.locator("[aria-expanded=true]").inner_text() == "shop 9"
    assert "At 2015-01-01 the level rose by 3" in page.inner_text(".detail")

    # Read the drawn points back through the labels of the axes.
    labels = page.locator(".plot text").evaluate_all(
        "all => all.map(t => [t.textContent, +t.getAttribute('x'), t.getAttribute('y') - 4])"
    )
    places = {text: (x, y) for text, x, y in labels}
    drawn = page.locator(".plot > svg .values").get_attribute("d")
    points = np.array(
        [p.split() for p in drawn[1:].replace("h0", "").split("L")], float
    )
    heights = (points[:, 1] - places["100"][1]) / (places["130"][1] - places["100"][1])
    np.testing.assert_allclose(100 + 30 * heights, stepped(60, 36, 9), atol=0.05)
    mark = page.locator(".plot > svg .reported").get_attribute("d")[1:].split()[0]
    assert [float(mark), points[60, 0]] == pytest.approx(
        [places["2015"][0]] * 2, abs=0.1
    )

    page.keyboard.press("Escape")
    assert page.locator(".detail").count() == 0


def test_on_a_phone_everything_fits_and_names_stay_text(show, result):
    page = show(result, viewport={"width": 340, "height": 700}, has_touch=True)
    page.locator("tbody button").evaluate_all("all => all.forEach(b => b.click())")
    assert page.locator(".detail").count() == 9
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    assert page.locator(".plot > svg").first.bounding_box()["width"] > 280
    assert page.title() == page.inner_text("h1") == MARKUP
    assert page.locator(".plot .note").first.inner_text() == MARKUP
    assert f"the level of {MARKUP} fell" in page.inner_text("tbody")
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)


def test_a_large_collection_keeps_plots_for_the_top_and_says_so(
    show, result, monkeypatch
):
    assert "have plots" not in result.to_html()
    monkeypatch.setattr(_page, "MAX_PLOTS", 3)
    monkeypatch.setattr(_page, "_ROWS_AT_ONCE", 5)
    page = show(result)
    assert "only the top 3 of the 9 series have plots" in page.inner_text("#limit")
    assert page.locator("tbody .spark svg").count() == 3
    assert len(names(page)) == 5
    page.get_by_role("button", name="Show more").click()
    assert len(names(page)) == 9
    page.keyboard.press("Enter")
    assert "only the top 3" in page.inner_text(".detail")
    assert page.locator(".plot").count() == 0


def test_a_long_series_of_many_columns_takes_under_a_thousandth_of_10_mb():
    rng = np.random.default_rng(0)
    levels = np.repeat(rng.normal(0, 5, (15, 5)), 400, axis=0)
    X = pd.DataFrame(rng.normal(levels), pd.date_range("2000", periods=6000))
    one, two = (len(scan([X] * n, MOSUMTAVC()).to_html().encode()) for n in (1, 2))
    assert two - one < 10_000


@pytest.mark.parametrize("seed", range(3))
def test_thinning_keeps_the_extremes_the_ends_and_long_gaps(seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_cauchy(rng.integers(1000, 3000))
    x[300:500] = np.nan
    rows = extreme_rows(x, 100)
    assert len(rows) <= 102
    assert {0, len(x) - 1, np.nanargmin(x), np.nanargmax(x)} <= set(rows)
    assert np.isnan(x[rows]).any()


def test_a_failed_write_leaves_the_old_page(result, tmp_path, monkeypatch):
    path = tmp_path / "report.html"
    result.to_html(path, title="old \udc80")

    def fail(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space"):
        result.to_html(path, title="new")
    assert "<h1>old" in path.read_text(encoding="utf-8")
    assert list(tmp_path.iterdir()) == [path]
