"""Codings, multi-locus models and genes, from the analysis to the page and the last screen."""

import hashlib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.cli.screen.association import findings
from mmr2.report.association import scope
from mmr2.report.association.sections import multilocus
from mmr2.scores import compute_scores
from tests.report.support import page_of, words
from tests.support import frames

pytestmark = pytest.mark.usefixtures("blank_figures")
RNG = np.random.default_rng(0)
DOSAGES = RNG.binomial(2, 0.5, (100, 120)).astype(float)
STRONG = 3 * DOSAGES[:, 7] + RNG.normal(size=100)
NOISE = RNG.normal(size=100)


@pytest.fixture(scope="module")
def genes(tmp_path_factory):
    path = tmp_path_factory.mktemp("private") / "genes.bed"
    path.write_text("1\t5\t9\tnear\n1\t100\t120\tfar\n")
    return path


@pytest.fixture(scope="module")
def analysis(genes):
    study = mmr2.load_study(**frames(DOSAGES, noise=NOISE, y=STRONG), map_unit="bp")
    return mmr2.analyze(study, compare=False, multi_locus="blink", genes=genes, fine_map=True, keep_p=0.05)


def test_a_coding_with_two_directions_counts_tests_and_is_named(tmp_path):
    study = mmr2.load_study(**frames(DOSAGES, y=STRONG))
    page = page_of(mmr2.analyze(study, compare=False, loci=True, coding="simplex-dominant"), tmp_path)
    for text in ("2 of 240 tests pass", "240 marker contrasts", "the simplex-dominant coding", "Rosyara UR"):
        assert text in page
    assert "240 markers" not in page
    assert "these p-values are too small" in page and "These R² are for each marker's dosage" in page
    sheets = pd.read_excel(tmp_path / "hits.xlsx", sheet_name=None, engine="openpyxl")
    assert set(sheets["hits"]["contrast"]) == {"0 vs 1-2", "0-1 vs 2"}
    action = sheets["gene_action"].iloc[0]
    assert f"{action['heterozygotes']} {action['additive']:.2f}" in page


def test_the_trait_with_finds_is_drawn_and_its_sources_are_recorded(analysis, genes, tmp_path, monkeypatch):
    monkeypatch.setattr(scope, "FEW_TRAITS", 1)
    monkeypatch.setattr(scope, "FEATURED", 1)
    page, results = page_of(analysis, tmp_path), mmr2.read_results(tmp_path)
    drawn = {path.name for path in tmp_path.glob("figures/manhattan.*")}
    assert drawn == {"manhattan.y.P+K.png", "manhattan.y.blink.png"}
    assert "BLINK selects 1 marker." in words(tmp_path / "traits/y.html")
    assert page.count("References") == 1 and "Huang M" in page and "Wang G" in page
    assert (
        results.run["inputs"]["genes"]["files"][0]["sha256"] == hashlib.sha256(genes.read_bytes()).hexdigest()
    )
    assert str(genes.parent) not in page
    # --keep-p must not shrink the chromosomes to the markers that it kept.
    row = results.table("multi_locus", "y").iloc[0]
    assert multilocus._drawn(results, row, results.selected).table["pos"].agg(["min", "max"]).tolist() == [
        1,
        120,
    ]


def test_the_screen_names_what_passes_only_by_least_squares(analysis):
    found = replace(
        analysis.multi_locus, summary=analysis.multi_locus.summary.assign(least_squares_only=["a,b", ""])
    )
    lines = [line for block in findings(replace(analysis, multi_locus=found))[0] for line in block.whole()]
    assert "only by least squares (multi_locus.tsv): noise 2 markers (a, b)." in " ".join(lines)


@pytest.mark.parametrize(("part", "table"), [("multi_locus", "selected"), ("regions", "genes")])
def test_a_part_of_an_analysis_is_written_alone(analysis, tmp_path, part, table):
    results = mmr2.read_results(mmr2.write_results(getattr(analysis, part), tmp_path))
    assert results.table(table)["marker"][0] == "m7"


def test_a_coding_by_class_gives_its_slope_as_a_trend(tmp_path):
    study = mmr2.load_study(**frames(DOSAGES, y=STRONG))
    page = page_of(mmr2.analyze(study, compare=False, loci=True, coding="genotypic"), tmp_path)
    assert "only the trend across the classes" in page and "given an F test" in page


def test_computed_scores_are_written_alone(tmp_path):
    geno = frames(DOSAGES, y=STRONG)["geno"]
    computed = compute_scores(geno, pd.DataFrame({"marker": ["m7", "m8"], "weight": [1.0, 2.0]}))
    scores = mmr2.read_results(mmr2.write_results(computed, tmp_path)).individual_scores
    assert np.corrcoef(scores.iloc[:, 1], DOSAGES[:, 7:9] @ [1, 2])[0, 1] == pytest.approx(1)


def test_loci_that_only_a_multi_locus_method_finds_are_counted_and_described(genes, tmp_path):
    study = mmr2.load_study(**frames(DOSAGES, y=DOSAGES[:, [7, 60]] @ [1.0, 0.8] + NOISE / 10), map_unit="bp")
    best = mmr2.scan(study, trait="y").table["p_value"].min()
    options = {"threshold": best / 2, "keep_p": best * 2, "multi_locus": "mlmm", "genes": genes}
    page = page_of(mmr2.analyze(study, compare=False, **options), tmp_path)
    assert " 0 0 2 m7 " in page and "Beyond the scan's loci, they find m7 and m60." in page
    assert "selected.tsv gives its effect" in page
    assert len(list(tmp_path.glob("figures/region.y.*"))) == 2
    assert "near" in set(mmr2.read_results(tmp_path).genes["gene"])


def test_further_loci_are_listed_under_the_model_that_selected_them():
    panel = mmr2.simulate.simulate_panel(individuals=200, markers=400, qtl=6, seed=1)
    study = mmr2.load_study(pheno=panel.pheno, geno=panel.geno, map=panel.map, q=panel.q)
    found = mmr2.analyze(study, model=["P+K", "Q+K"], compare=False, loci=True, multi_locus="blink")
    further = found.regions.loci.query("source == 'multi-locus'")
    assert set(further["model"]) == set(found.multi_locus.summary["model"]) == {"Q+K"}
