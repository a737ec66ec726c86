import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.report.association import report_data, scope
from mmr2.report.association.sections.overview import shared_loci
from mmr2.report.files import results as results_module
from mmr2.simulate import simulate_panel
from tests.report.support import CSS, page_of, words
from tests.support import frames, random_dosages, run

PANEL = simulate_panel(individuals=60, markers=200)
quick = pytest.mark.usefixtures("blank_figures")


def small_study(**options):
    return mmr2.load_study(**{"pheno": PANEL.pheno, "geno": PANEL.geno, "map": PANEL.map} | options)


def noise(names):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(60, len(names))), PANEL.pheno.index, names)


def headings(folder):
    return set(re.findall(r"<h[23]>(.*?)</h", (folder / "report.html").read_text(encoding="utf-8")))


def test_the_report_tells_what_the_tables_hold(tmp_path, visit):
    panel = simulate_panel(individuals=120, markers=300)
    pheno = panel.pheno[["sim_yield"]].assign(flat=1.0)
    analysis = mmr2.analyze(mmr2.load_study(pheno=pheno, geno=panel.geno, map=panel.map, q=panel.q.iloc[2:]))
    browser = visit(mmr2.write_results(analysis, tmp_path) / "report.html")
    overview, trait, who = (section.text for section in browser.find_elements(CSS, "section")[:3])
    largest_qtl = panel.qtl.query("trait == 'sim_yield'")["marker"].iloc[0]
    assert "simulated" in overview and "Not analysed: flat" in overview
    assert f"together explain {analysis.comparison.overlap['total'][0]:.1%}" in trait
    assert f"The strongest is {analysis.scan_summary['top_marker'][0]}" in trait
    order = ["together explain", "\nModels", "\nMarker scan", "\nLoci and genes"]
    assert sorted(order, key=trait.index) == order
    assert "not in q 2 SIM_001 and SIM_002" in who
    assert "flat was not analysed" in who
    hovers = [spot.get_attribute("textContent") for spot in browser.find_elements(CSS, ".hover")]
    assert any(text.startswith(largest_qtl) for text in hovers)
    pictures = browser.find_elements(CSS, "img")
    assert all(picture.get_property("naturalWidth") > 0 for picture in pictures)
    files = [len(list(tmp_path.glob(f"figures/*.{suffix}"))) for suffix in ("pdf", "png")]
    assert files == [len(pictures)] * 2
    assert browser.get_log("browser") == []
    narrow = visit(tmp_path / "report.html", width=360)
    assert narrow.execute_script("return document.documentElement.scrollWidth") <= 360


@quick
def test_each_of_many_traits_has_a_page_that_the_overview_leads_to(tmp_path, visit, monkeypatch):
    monkeypatch.setattr(scope, "FEW_TRAITS", 2)
    names = ["y", "Y", "a/b", "a_b", "<i>#1 50%?"]
    analysis = mmr2.analyze(small_study(pheno=noise(names)))
    browser = visit(mmr2.write_results(analysis, tmp_path) / "report.html")
    assert [link.text for link in browser.find_elements(CSS, "td a")] == names
    browser.find_elements(CSS, "td a")[-1].click()
    assert browser.find_element(CSS, "h1").text == names[-1]
    assert analysis.scan_summary["top_marker"].iloc[-1] in browser.find_element(CSS, "section").text
    assert not browser.find_elements(CSS, "img, i") and browser.find_elements(CSS, "canvas")
    browser.find_element("link text", "Previous trait").click()
    assert browser.find_element(CSS, "h1").text == "a_b"
    assert len({path.name.lower() for path in tmp_path.glob("figures/manhattan.*")}) == scope.FEATURED
    assert run("report", tmp_path, "--trait", "a_b").exit_code == 0
    assert len({path.name.lower() for path in tmp_path.glob("figures/manhattan.*")}) == scope.FEATURED + 1


@quick
def test_beyond_that_the_overview_reads_no_marker_table_and_pages_come_on_request(tmp_path, monkeypatch):
    monkeypatch.setattr(scope, "FEW_TRAITS", 1)
    monkeypatch.setattr(scope, "MAX_PAGES", 2)
    read, reader = [], results_module.read_table
    monkeypatch.setattr(
        results_module, "read_table", lambda path, *text: read.append(path) or reader(path, *text)
    )
    page = page_of(mmr2.analyze(small_study(), compare=False), tmp_path)
    assert "drawn on request" in page and not (tmp_path / "traits").exists()
    assert not [path for path in read if path.parent.name == "scan"]
    assert "traits/sim_yield.html" in run("report", tmp_path, "--trait", "sim_yield").output
    assert [path.name for path in read if path.parent.name == "scan"] == ["sim_yield.P+K.tsv"]
    assert "Marker scan" in words(tmp_path / "traits/sim_yield.html")
    run("report", tmp_path)
    assert re.findall('href="(traits.*?)"', (tmp_path / "report.html").read_text()) == [
        "traits/sim_yield.html"
    ]


@quick
def test_a_warning_stands_with_its_trait(tmp_path):
    pheno = noise(["even", "skewed"])
    pheno["skewed"] = np.exp(2 * pheno["skewed"])
    mmr2.write_results(mmr2.analyze(small_study(pheno=pheno), compare=False), tmp_path)
    overview, even, skewed = (tmp_path / "report.html").read_text(encoding="utf-8").split("<section")[1:4]
    assert "warnings on 1 trait: skewed" in overview
    assert "strongly skewed" in skewed and "strongly skewed" not in even


@quick
def test_the_overview_names_what_traits_share_and_methods_the_copies_left_out(tmp_path):
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, 60, 300)
    y = np.array([3 * dosages[:, 7] + rng.normal(size=60), 3 * dosages[:, 7] + rng.normal(size=60)])
    dosages[1], y[:, 1] = dosages[0], y[:, 0]
    page = page_of(mmr2.analyze(mmr2.load_study(**frames(dosages, a=y[0], b=y[1])), compare=False), tmp_path)
    assert re.search(r"Which m7 1 8 \S+ 2 (a and b|b and a)", page)
    assert "in 59 individuals" in page and "only one was kept" in page


def test_loci_are_shared_when_they_have_a_hit_in_common():
    rows = [
        ("a", "m1", "1", 1e-9, "m1,m2"),
        ("b", "m2", "1", 1e-8, "m2,m3"),
        ("c", "m3", "1", 1e-7, "m3"),  # joined to a only through b
        ("d", "m1", "2", 1e-7, "m1"),  # the same name elsewhere
        ("c", "m1", "1", 1e-6, "m1"),
    ]
    loci = pd.DataFrame(rows, columns=["trait", "marker", "chrom", "p_value", "members"]).assign(pos=1)
    assert shared_loci(loci)[["marker", "chrom", "names"]].to_numpy().tolist() == [["m1", "1", "a, b and c"]]


@quick
def test_sections_follow_what_was_run(tmp_path):
    one = {"trait": "sim_height"}
    page_of(mmr2.analyze(small_study(), scan=False, **one), tmp_path / "compared")
    page_of(mmr2.analyze(small_study(map=None), compare=False, **one), tmp_path / "scanned")
    compared, scanned = headings(tmp_path / "compared"), headings(tmp_path / "scanned")
    assert compared - scanned - {"Notes"} == {"Models", "Which correction to use"}
    assert scanned - compared - {"Notes"} == {"Marker scan"}
    study = mmr2.load_study(pheno=PANEL.pheno, kinship=PANEL.kinship)
    kinship_only = page_of(mmr2.analyze(study, **one), tmp_path / "k")
    assert "Model K explains" in kinship_only and "structure as fixed" not in kinship_only


@quick
def test_a_large_scan_computes_no_pcs_or_kinship_for_pictures(monkeypatch, tmp_path):
    monkeypatch.setattr(report_data, "SMALL_INDIVIDUALS", 10)
    study = small_study(q=PANEL.q)
    page = page_of(mmr2.analyze(study, compare=False, model="Q", trait="sim_height"), tmp_path)
    assert "figures/ancestry" in page and "figures/kinship" not in page and "figures/pca" not in page
    assert study.relationships.marker_counts is None


@quick
def test_methods_give_the_options_used_and_cite_only_those(tmp_path):
    study = small_study(maf=0.1, pcs=2, kinship_method="standardised", covariates=PANEL.covariates)
    options = {"method": "reml", "missing": "drop", "loco": True, "alpha": 0.01}
    methods = page_of(mmr2.analyze(study, trait="sim_height", **options), tmp_path).split("We analysed")[1]
    paragraph, references = methods.split("Options used")[0].split("References", 1)
    for phrase in ("at least 0.1 ", "first 2 ", "REML", "dropped", "chromosome under", "at 0.01", "sim_site"):
        assert phrase in paragraph
    assert "Yang" in references and "VanRaden" not in references


@quick
def test_real_data_are_not_called_simulated_and_show_no_folders(maize_files, tmp_path):
    page = page_of(mmr2.analyze(mmr2.load_study(**maize_files), scan=False, trait="dpoll"), tmp_path)
    assert "simulated" not in page
    assert str(maize_files["geno"].parent) not in page


@quick
def test_monte_carlo_errors_are_shown_when_the_tables_have_them(tmp_path):
    mmr2.write_results(mmr2.analyze(small_study(), trait="sim_yield", scan=False), tmp_path, report=False)
    models = pd.read_csv(tmp_path / "models.tsv", sep="\t").assign(r2_w=np.nan, r2_lr_mc_se=0.00123)
    models.to_csv(tmp_path / "models.tsv", sep="\t", index=False, na_rep="NA")
    assert run("report", tmp_path).exit_code == 0
    page = words(tmp_path / "report.html")
    assert "Model R²LR Rc marg." in page and "K 0.00123" in page


def with_markers(analysis, count):
    """Its scans with ``count`` made-up markers, of which one in 200 has a small p-value."""
    rng, scans = np.random.default_rng(0), []
    names = pd.Series(np.arange(count)).astype(str).radd("AX-10000000")
    for scan in analysis.scans:
        table = scan.table.iloc[np.sort(rng.integers(len(scan.table), size=count))].reset_index(drop=True)
        p_values = rng.random(count) ** np.where(rng.random(count) < 0.005, 6, 1)
        r2 = scan.r2_baseline - np.log10(p_values) / 100
        table = table.assign(marker=names, pos=rng.integers(10**8, size=count), p_value=p_values, r2_lr=r2)
        scans.append(replace(scan, table=table, thresholds=replace(scan.thresholds, bonferroni=0.05 / count)))
    return replace(analysis, scans=tuple(scans))


@pytest.mark.parametrize("traits", [1, pytest.param(scope.FEW_TRAITS, marks=pytest.mark.slow)])
def test_a_million_markers_fit_in_five_megabytes(tmp_path, traits):
    pheno = noise([f"t{number}" for number in range(traits)])
    analysis = with_markers(mmr2.analyze(small_study(pheno=pheno, q=PANEL.q), compare=traits > 1), 1_000_000)
    page = mmr2.write_results(analysis, tmp_path, format="parquet") / "report.html"
    assert page.stat().st_size < 5e6
    assert "of the 1,000,000 markers, with all that have p" in page.read_text(encoding="utf-8")
