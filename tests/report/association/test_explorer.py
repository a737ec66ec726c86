"""The Manhattan plot, used in Chromium as a reader would."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

import mmr2
from mmr2.report.association import scope
from mmr2.report.association.sections import regions
from mmr2.report.pages.blocks import Paragraph
from tests.report.support import CSS
from tests.support import frames, random_dosages, run

TRAIT, MARKER, GENE = '<b>yield</b> & "co"', "</script><i>m,150</i>", "<u>FT</u>&amp;"


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    """Markers are 1 kb apart, 100 on a chromosome, and the one hit is on the second."""
    folder, rng = tmp_path_factory.mktemp("explorer"), np.random.default_rng(1)
    dosages = random_dosages(rng, 80, 300)
    dosages[:, 150] = rng.integers(3, size=80)
    inputs = frames(dosages, **{TRAIT: 2 * dosages[:, 150] + rng.normal(size=80)})
    inputs["geno"] = inputs["geno"].rename(columns={"m150": MARKER})
    inputs["map"] = inputs["map"].assign(marker=inputs["geno"].columns, pos=1000 * inputs["map"]["pos"])
    analysis = mmr2.analyze(mmr2.load_study(**inputs), compare=False, loci=True)
    mmr2.write_results(analysis, folder, report=False)
    gene = {"trait": TRAIT, "locus": 1, "marker": MARKER, "gene": "G007", "name": GENE, "chrom": "2"}
    gene |= {"start": 152_000, "end": 155_000, "strand": "+", "distance": 1000, "description": "florigen"}
    pd.DataFrame([gene | {"model": "P+K"}]).to_csv(folder / "genes.tsv", sep="\t", index=False)
    record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    (folder / "run.json").write_text(json.dumps(record | {"tables": [*record["tables"], "genes"]}))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(regions, "locus_blocks", lambda *_: {MARKER: [Paragraph(f"Around {GENE}")]})
        assert run("report", folder).exit_code == 0
    return SimpleNamespace(page=folder / "report.html", scan=analysis.scans[0], analysis=analysis)


class Reader:
    def __init__(self, browser):
        self.browser, self.canvas = browser, browser.find_element(CSS, "canvas")
        browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", self.canvas)

    def text(self, selector):
        return self.browser.find_element(CSS, f".live {selector}").text

    def to(self, x, y):
        size = self.canvas.rect
        offset = round(x - size["width"] / 2), round(y - size["height"] / 2)
        return ActionChains(self.browser, duration=0).move_to_element_with_offset(self.canvas, *offset)

    def red_dot(self):
        """Where the hit is painted, if it is."""
        script = """
            const copy = new OffscreenCanvas(arguments[0].width, 200).getContext('2d');
            copy.drawImage(arguments[0], 0, 0);
            const {data, width} = copy.getImageData(0, 0, arguments[0].width, 200);
            const red = [];
            for (let i = 0; i < data.length; i += 4)
                if (data[i] == 213 && data[i + 1] == 94) red.push([i / 4 % width, Math.floor(i / 4 / width)]);
            return red"""
        pixels = self.browser.execute_script(script, self.canvas)
        return np.mean(pixels, axis=0) if pixels else None

    def search(self, text):
        field = self.browser.find_element(CSS, ".live input")
        field.clear()
        field.send_keys(text, Keys.ENTER)

    def span(self):
        numbers = re.match(r"Chr (\S+): ([\d,]+) to ([\d,]+)", self.text(".status")).groups()
        return [int(number.replace(",", "")) for number in numbers]


@pytest.fixture
def reader(found, visit):
    yield (reader := Reader(visit(found.page)))
    assert not reader.browser.find_elements(CSS, "b, i, u")
    assert reader.browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert reader.browser.get_log("browser") == []


def test_pointing_at_a_hit_gives_its_values_and_a_click_its_locus(reader, found):
    hit = found.scan.hits.iloc[0]
    reader.to(*reader.red_dot()).perform()
    name, place, p, _, effect, *_ = reader.text(".tip").replace("−", "-").split("\n")
    assert (name, place) == (MARKER, "Chr 2: 151,000")
    assert float(p.removeprefix("p = ")) == pytest.approx(hit["p_value"], rel=0.01, abs=0)
    assert float(effect.removeprefix("Effect: ")) == pytest.approx(hit["beta"], rel=0.01)
    reader.to(*reader.red_dot()).click().perform()
    chromosome, start, end = reader.span()
    assert chromosome == 2 and 145_000 < start < 151_000 and 155_000 < end < 160_000
    assert MARKER in reader.text(".chosen h4") and f"Around {GENE}" in reader.text(".chosen")


def test_zooming_to_a_chromosome_and_a_region(reader):
    menu = Select(reader.browser.find_element(CSS, ".live select"))
    menu.select_by_visible_text("Chr 1")
    assert reader.red_dot() is None
    menu.select_by_visible_text("Chr 2")
    x, y = reader.red_dot()
    reader.to(x - 50, y + 60).click_and_hold().move_by_offset(100, 0).release().perform()
    _, start, end = reader.span()
    assert 143_000 < start < 151_000 < end < 159_000
    reader.browser.find_element(CSS, "[title='Right']").click()
    assert reader.span()[1] == pytest.approx((start + end) / 2, abs=2)
    for _ in range(4):
        reader.browser.find_element(CSS, "[title='Zoom out']").click()
    assert menu.first_selected_option.text == "Whole genome"


def test_searching_for_a_marker_a_gene_or_a_region(reader, found):
    marker = found.scan.table.iloc[-1]
    reader.search(marker["marker"].upper())
    assert reader.text(".values").startswith(f"{marker['marker']} · Chr 3: {marker['pos']:,}")
    for words in (GENE, "g007", "florig"):
        reader.search("chr1:20,000-30,000")
        assert reader.span() == [1, 20_000, 30_000]
        reader.search(words)
        assert reader.span()[0] == 2 and reader.text(".values").startswith(f"G007 · {GENE} · Chr 2: 152,000")
    assert f"Around {GENE}" in reader.text(".chosen")
    reader.search("<b>none")
    assert "Nothing here matches “<b>none”" in reader.text(".status")


@pytest.mark.parametrize("view", [{"scripts": False}, {"media": "print"}])
def test_the_still_picture_shows_without_scripts_and_in_print(found, visit, view):
    browser = visit(found.page, **view)
    assert browser.find_element(CSS, ".still img").is_displayed()
    assert not any(each.is_displayed() for each in browser.find_elements(CSS, ".live"))


@pytest.mark.usefixtures("blank_figures")
def test_a_page_holds_every_marker_below_the_p_value_that_it_names(found, tmp_path, monkeypatch):
    monkeypatch.setattr(scope, "POINTS", 40)
    monkeypatch.setattr("mmr2.report.association.explorer.STRETCHES", 10)
    page = (mmr2.write_results(found.analysis, tmp_path) / "report.html").read_text(encoding="utf-8")
    data = json.loads(re.search('application/json">(.*?)</script>', page)[1])
    table = found.scan.table
    below = set(table.loc[table["p_value"] < 0.9999 * 10 ** -data["floor"], "marker"])
    assert len(below) == 40 and below <= set(data["name"]) and len(data["name"]) <= 50
