import matplotlib
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from selenium.webdriver import ActionChains
from selenium.webdriver.support.select import Select

from mmr2.plots.style import label_axes, styled_axes
from mmr2.report.files.folder import ResultFolder
from mmr2.report.pages import blocks as kit
from mmr2.report.pages.cells import in_words, number
from mmr2.report.pages.render import write_page

AWKWARD = '<b>yield</b> & "$\\frac{$"'
CSS = "css selector"
TRAITS = [AWKWARD, "b", "c", "d", "e"]


def red_dot(*, ax):
    styled_axes(ax).plot([3], [8], "o", color="red", ms=10)
    ax.set(xlim=(0, 10), ylim=(0, 10))
    label_axes(ax, title=AWKWARD)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    frame = pd.DataFrame({"marker": ["m10", "m2", AWKWARD, "m1"], "beta": [1500.0, -2e-8, np.nan, -3.0]})
    selector = kit.Selector("Trait", {trait: [kit.Paragraph(f"About {trait}")] for trait in TRAITS})
    blocks = [
        kit.Table(frame, AWKWARD, sortable=True, searchable=True),
        kit.FigureRow([kit.Figure("../" + AWKWARD, AWKWARD, red_dot, hovers=[kit.Hover(3, 8, AWKWARD)])]),
        kit.Sketch(AWKWARD, [kit.Shape("text", {"x": 0, "y": 15}, AWKWARD)], (900, 20)),
        kit.Remark(AWKWARD, warning=True),
        kit.Details("More", [kit.Bullets([AWKWARD]), kit.Definitions({AWKWARD: AWKWARD})]),
        selector,
        selector,
    ]
    page = kit.Page(AWKWARD, [kit.Section(AWKWARD, blocks), kit.Section("Empty", [])])
    write_page(page, ResultFolder(folder))
    return folder / "report.html"


def shown(browser, selector):
    return [element.text for element in browser.find_elements(CSS, selector) if element.is_displayed()]


def test_figures_are_written_with_editable_text_and_leave_settings_alone(report):
    (png,), (pdf,) = report.parent.glob("figures/*.png"), report.parent.glob("figures/*.pdf")
    assert Image.open(png).convert("RGB").getpixel((0, 0)) == (255, 255, 255)
    assert b"/CIDFontType2" in pdf.read_bytes()
    assert matplotlib.rcParams["pdf.fonttype"] == matplotlib.rcParamsDefault["pdf.fonttype"]


def test_text_stays_text_and_nothing_is_loaded(report, visit):
    browser = visit(report)
    assert shown(browser, "h1, h2") == [AWKWARD, AWKWARD]
    assert not browser.find_elements(CSS, "b")
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.get_log("browser") == []


def test_tables_sort_by_value_and_search(report, visit):
    browser = visit(report)
    heading = browser.find_elements(CSS, "th")[1]
    heading.click()
    assert shown(browser, "td.n") == ["−3.00", "−2.0e−08", "1,500", "NA"]
    heading.click()
    assert shown(browser, "td.n") == ["1,500", "−2.0e−08", "−3.00", "NA"]
    browser.find_element(CSS, "input").send_keys("M1")
    assert shown(browser, "td:first-child") == ["m10", "m1"]


def test_selectors_move_together(report, visit):
    browser = visit(report)
    assert shown(browser, ".panel h3") == [AWKWARD] * 2
    Select(browser.find_element(CSS, "select")).select_by_visible_text("d")
    assert shown(browser, ".panel h3") == ["d"] * 2


def test_hover_text_sits_on_its_point(report, visit):
    browser = visit(report)
    spot, image = browser.find_element(CSS, ".hover"), browser.find_element(CSS, "img")
    pixels = Image.open(next(report.parent.glob("figures/*.png"))).convert("RGB")
    scale = pixels.width / image.rect["width"]
    red, green, _ = pixels.getpixel(tuple(round((spot.rect[k] + 7 - image.rect[k]) * scale) for k in "xy"))
    assert red > 200 > green
    ActionChains(browser).move_to_element(spot).perform()
    assert shown(browser, ".hover span") == [AWKWARD]


@pytest.mark.parametrize("view", [{"scripts": False}, {"media": "print"}])
def test_every_panel_shows_without_scripts_and_in_print(report, visit, view):
    browser = visit(report, **view)
    assert shown(browser, ".panel h3") == TRAITS * 2
    assert shown(browser, ".control") == []


def test_a_narrow_screen_needs_no_sideways_scrolling(report, visit):
    assert visit(report, width=340).execute_script("return document.documentElement.scrollWidth") <= 340


def test_two_figures_cannot_share_a_name(tmp_path):
    figure = kit.Figure("same", "", red_dot)
    with pytest.raises(ValueError, match="distinct names"):
        write_page(kit.Page("", [kit.Section("", [figure, figure])]), ResultFolder(tmp_path))


def test_numbers_and_lists_read_naturally():
    assert [number(-1e-9, ".3f"), number(0.5), number(123.44)] == ["0.000", "0.500", "123.4"]
    assert [in_words("a"), in_words("abc"), in_words("abcd", 2)] == ["a", "a, b and c", "a, b and 2 more"]
