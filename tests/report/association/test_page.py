from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver.support.select import Select

import mmr2
from mmr2.report.association import scope
from mmr2.report.association.page import analysis_page
from mmr2.report.association.sections import population
from mmr2.report.files.folder import ResultFolder
from mmr2.report.pages.render import write_page
from mmr2.simulate import demo_panel, simulate_panel

CSS = "css selector"
PANEL = simulate_panel(individuals=60, markers=200)


def small_study(**options):
    return mmr2.load_study(**{"pheno": PANEL.pheno, "geno": PANEL.geno, "map": PANEL.map} | options)


def sections(analysis):
    return {section.title: section.blocks for section in analysis_page(analysis).sections if section.blocks}


def written(analysis, folder):
    write_page(analysis_page(analysis), ResultFolder(folder))
    return folder / "report.html"


def test_the_report_tells_what_the_tables_hold(tmp_path, visit):
    panel = demo_panel()
    pheno = panel.pheno[["sim_yield"]].assign(flat=1.0)
    analysis = mmr2.analyze(mmr2.load_study(pheno=pheno, geno=panel.geno, map=panel.map, q=panel.q.iloc[2:]))
    browser = visit(written(analysis, tmp_path))
    findings, who = (section.text for section in browser.find_elements(CSS, "section")[:2])
    largest_qtl = panel.qtl.query("trait == 'sim_yield'")["marker"].iloc[0]
    assert "simulated" in findings
    assert f"together explain {analysis.comparison.overlap['total'][0]:.1%}" in findings
    assert f"The strongest is {analysis.scan_summary['top_marker'][0]}" in findings
    assert "not in q 2 SIM_001 and SIM_002" in who
    assert "flat was not analysed" in who
    hovers = [spot.get_attribute("textContent") for spot in browser.find_elements(CSS, ".hover")]
    assert any(text.startswith(largest_qtl) for text in hovers)
    pictures = browser.find_elements(CSS, "img")
    assert all(picture.get_property("naturalWidth") > 0 for picture in pictures)
    assert (
        len(list(tmp_path.glob("figures/*.pdf")))
        == len(list(tmp_path.glob("figures/*.png")))
        == len(pictures)
    )
    assert browser.get_log("browser") == []
    narrow = visit(tmp_path / "report.html", width=360)
    assert narrow.execute_script("return document.documentElement.scrollWidth") <= 360


def test_many_traits_open_on_the_overview_and_get_light_pictures(tmp_path, visit, monkeypatch):
    monkeypatch.setattr(scope, "FEATURED", 0)
    noise = np.random.default_rng(0).normal(size=(60, 10))
    pheno = pd.DataFrame(noise, PANEL.pheno.index).add_prefix("<i>t")
    browser = visit(written(mmr2.analyze(small_study(pheno=pheno)), tmp_path))
    assert len(browser.find_elements(CSS, "#section-1 .hover")) == 10
    Select(browser.find_element(CSS, "select")).select_by_visible_text("<i>t7")
    panels = browser.find_elements(CSS, ".panel:not(.unselected)")
    assert {panel.find_element(CSS, "h3").text for panel in panels} == {"<i>t7"}
    assert [len(panel.find_elements(CSS, "svg")) for panel in panels[:5]] == [0, 1, 0, 0, 1]


def test_sections_follow_what_was_run():
    compared = sections(mmr2.analyze(small_study(), scan=False))
    scanned = sections(mmr2.analyze(small_study(map=None), compare=False, trait="sim_height"))
    kinship_only = sections(mmr2.analyze(mmr2.load_study(pheno=PANEL.pheno, kinship=PANEL.kinship)))
    assert compared.keys() - scanned.keys() == {"Models", "Overlap", "Uncertainty", "Which correction to use"}
    assert scanned.keys() - compared.keys() == {"Marker scan"}
    assert compared.keys() - kinship_only.keys() == {"Overlap"}
    assert "Model K explains" in kinship_only["Findings"][1].terms["sim_yield"]
    assert "structure" not in kinship_only["Methods"][0].text


def test_a_large_scan_computes_no_pcs_or_kinship_for_pictures(monkeypatch):
    monkeypatch.setattr(population, "SMALL_INDIVIDUALS", 10)
    study = small_study(q=PANEL.q)
    page = sections(mmr2.analyze(study, compare=False, model="Q", trait="sim_height"))
    assert [figure.name for figure in page["Population"]] == ["ancestry"]
    assert study.relationships.marker_counts is None


def test_methods_give_the_options_used_and_cite_only_those():
    study = small_study(maf=0.1, pcs=2, kinship_method="standardised", covariates=PANEL.covariates)
    options = {"method": "reml", "missing": "drop", "loco": True, "alpha": 0.01}
    paragraph, _, references, _ = sections(mmr2.analyze(study, trait="sim_height", **options))["Methods"]
    for phrase in ("at least 0.1 ", "first 2 ", "REML", "dropped", "chromosome under", "at 0.01", "sim_site"):
        assert phrase in paragraph.text
    authors = {reference.split()[0] for reference in references.items}
    assert "Yang" in authors
    assert "VanRaden" not in authors


def test_real_data_are_not_called_simulated_and_show_no_folders(maize_files):
    page = analysis_page(mmr2.analyze(mmr2.load_study(**maize_files), scan=False, trait="dpoll"))
    text = repr([block for section in page.sections[:2] for block in section.blocks]) + page.title
    assert "simulated" not in text
    assert str(maize_files["geno"].parent) not in text


@pytest.mark.slow
def test_a_million_markers_fit_in_five_megabytes(tmp_path):
    analysis = mmr2.analyze(small_study(q=PANEL.q))
    rng, count = np.random.default_rng(0), 1_000_000
    scans = []
    for scan in analysis.scans:
        table = scan.table.iloc[np.sort(rng.integers(len(scan.table), size=count))].reset_index(drop=True)
        p_values = rng.random(count) ** np.where(rng.random(count) < 0.005, 6, 1)
        r2 = scan.r2_baseline - np.log10(p_values) / 100
        table = table.assign(pos=rng.integers(10**8, size=count), p_value=p_values, r2_lr=r2)
        scans.append(replace(scan, table=table, thresholds=replace(scan.thresholds, bonferroni=5e-8)))
    assert written(replace(analysis, scans=tuple(scans)), tmp_path).stat().st_size < 5e6
