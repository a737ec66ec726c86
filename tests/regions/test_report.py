import pandas as pd
import pytest

import mmr2
from mmr2.report.association.sections import regions as section
from mmr2.report.files.folder import ResultFolder
from mmr2.report.pages import blocks as kit
from mmr2.report.pages.render import write_page


def stored(analysis, folder):
    mmr2.write_results(analysis, folder, report=False)
    return mmr2.read_results(folder)


def rendered(results, trait, marker, folder):
    blocks = [
        *section.study_blocks(results),
        *section.trait_blocks(results, trait),
        *section.method_blocks(results),
    ]
    page = kit.Page("", [kit.Section("Loci", blocks + section.locus_blocks(results, trait)[marker])])
    write_page(page, ResultFolder(folder))
    return (folder / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def results(analysis, tmp_path_factory):
    return stored(analysis, tmp_path_factory.mktemp("results"))


def test_a_locus_is_drawn_from_the_folder_alone(results, tmp_path):
    html = rendered(results, "y", "m50", tmp_path)
    assert {path.stem for path in tmp_path.glob("figures/*.png")} == {
        "ld_decay",
        *(f"{kind}.y.{model}.1" for kind in ("region", "lead") for model in ("K", "none")),
    }
    for text in (
        "higher with allele A and lower with allele G",
        "2 copies of allele A",
        "Wang et al.",
        "1_10",
    ):
        assert text in html
    assert "&lt;b&gt;" in html
    assert "<b>" not in html
    assert "<i>" not in html


def test_the_stored_figure_is_the_one_drawn_on_request(analysis, results):
    blocks = section.locus_blocks(results, "y")
    assert next(iter(blocks)) == "m50"
    assert "higher with allele G and lower with allele A" in blocks["m450"][0].text
    row = next(block for block in blocks["m50"] if isinstance(block, kit.FigureRow))
    (kept,) = row.figures[0].draw.args
    fresh = analysis.regions.region("y", "m50", model=kept.model)
    assert (kept.start, kept.end, kept.threshold) == pytest.approx((fresh.start, fresh.end, fresh.threshold))
    for name in ("p_value", "r2_lead", "pip", "pos"):
        assert list(kept.markers[name]) == pytest.approx(list(fresh.markers[name]))
    assert list(kept.genes["gene"]) == list(fresh.genes["gene"])


def test_a_trait_without_loci_and_a_folder_without_the_tables(results, inputs, tmp_path):
    assert not section.trait_blocks(results, "noise")
    assert not section.locus_blocks(results, "noise")
    bare = stored(mmr2.analyze(mmr2.load_study(**inputs), model="none", compare=False), tmp_path)
    assert not any([section.study_blocks(bare), section.method_blocks(bare), section.locus_blocks(bare, "y")])


def test_without_a_map_or_alleles_only_the_genotypes_are_drawn(inputs, tmp_path):
    pheno = pd.DataFrame({"007": inputs["pheno"]["y"]})
    study = mmr2.load_study(pheno=pheno, geno=inputs["geno"])
    results = stored(mmr2.analyze(study, model="K", compare=False, loci=True), tmp_path / "out")
    assert "higher with the counted allele" in rendered(results, "007", "m50", tmp_path)
    assert [path.stem for path in tmp_path.glob("figures/*.png")] == ["lead.007.K.1"]
