import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import mmr2
from mmr2 import InputError
from mmr2.multilocus import analysis as multilocus
from mmr2.regions import analysis as step
from mmr2.regions import viewing
from mmr2.scanning.analysis import ScanStep
from tests.support import run

KEYS = ["trait", "model", "locus"]


def regions_of(inputs, loading=None, **options):
    study = mmr2.load_study(**inputs | (loading or {}))
    return mmr2.analyze(study, **{"trait": "y", "model": "K"} | options, compare=False, loci=True).regions


def test_arabidopsis_goes_from_its_files_to_the_known_genes(shared, tmp_path):
    """RPM1 and RPS5 recognise these two effectors."""
    data = shared / "data"
    done = run(
        *("analyze", "--pheno", data / "arabidopsis96/phenotypes.tsv", "--trait", "33_avrRpm1"),
        *("--trait", "32_avrPphB", "--geno", data / "arabidopsis96/snps.tsv.gz", "--fine-map"),
        *("--genes", data / "annotation/arabidopsis_genes.gff3.gz", "--out", tmp_path, "--no-report"),
    )
    assert done.exit_code == 0
    genes = pd.read_csv(tmp_path / "genes.tsv", sep="\t")
    assert " ".join(genes).startswith(
        "trait locus marker gene name chrom start end strand distance description"
    )
    assert {("33_avrRpm1", "AT3G07040"), ("32_avrPphB", "AT1G12220")} <= set(
        zip(genes["trait"], genes["gene"], strict=True)
    )
    sets = pd.read_csv(tmp_path / "credible_sets.tsv", sep="\t")
    assert " ".join(sets).startswith("trait locus set marker chrom pos pip coverage purity")
    assert "assemblies may differ" in (tmp_path / "run.json").read_text()


def test_loci_are_those_of_each_scan(analysis):
    columns = [*KEYS, "marker", "pos", "p_value"]
    pd.testing.assert_frame_equal(analysis.regions.loci[columns], analysis.explanation.loci[columns])


def test_genes_equal_a_search_of_every_hit(analysis, inputs):
    regions, places = analysis.regions, inputs["map"].set_index("marker")["pos"]
    window, expected = 1000 * regions.loci["gene_kb"][0], set()
    for locus in analysis.explanation.loci.itertuples():
        for k in range(41):
            for marker in locus.members.split(","):
                if (
                    distance := max(5000 * k + 501 - places[marker], places[marker] - 5000 * k - 1500, 0)
                ) <= window:
                    expected.add((locus.model, locus.locus, f"{locus.chrom}_{k}", marker, distance))
                    break
    found = regions.genes[["model", "locus", "gene", "marker", "distance"]]
    assert sorted(found.itertuples(index=False, name=None)) == sorted(expected)
    assert list(regions.loci.loc[0, ["marker", "nearest_gene", "nearest_distance"]]) == ["m50", "1_10", 0]


def test_ld_decays_as_the_simulation_made_it(analysis):
    decay = analysis.regions.ld_decay
    np.testing.assert_allclose(decay["r2"], 0.81 ** (decay["distance"] / 1000) + 1 / 200, atol=0.03)
    assert decay["reach"][0] == pytest.approx(1000 * np.log(0.1) / np.log(0.81), rel=0.15)
    assert analysis.regions.loci["gene_kb"][0] == decay["reach"][0] / 1000


def test_the_raising_allele_and_its_carriers(analysis, inputs):
    loci = analysis.regions.loci.query("model == 'K'").set_index("marker")
    assert loci.loc[["m50", "m450"], ["raising_allele", "lowering_allele"]].to_numpy().tolist() == [
        list("AG"),
        list("GA"),
    ]
    lines = analysis.regions.lead_genotypes.query("model == 'K' and marker == 'm450'").set_index("id")
    assert lines["raising_copies"].to_dict() == (2 - inputs["geno"]["m450"]).to_dict()
    assert lines["value"].to_dict() == pytest.approx(inputs["pheno"]["y"].to_dict())


def test_tetraploids_with_shuffled_records_and_missing_calls(inputs):
    geno = inputs["geno"] * 2
    geno.loc["L3", "m450"] = np.nan
    pheno = pd.concat([inputs["pheno"] - 0.1, inputs["pheno"] + 0.1]).sample(frac=1, random_state=0)
    regions = regions_of(inputs, {"geno": geno, "pheno": pheno, "ploidy": 4, "replicates": "records"})
    lines = regions.lead_genotypes.query("marker == 'm450'").set_index("id").loc[geno.index]
    np.testing.assert_array_equal(lines["raising_copies"], 4 - geno["m450"])
    np.testing.assert_allclose(lines["value"], inputs["pheno"]["y"])


def test_codings_of_gene_action(inputs, annotation):
    loci = regions_of(inputs, coding="simplex-dominant", genes=annotation).loci
    assert list(loci.groupby("chrom")["raising_allele"].first()) == ["A", "G"]
    hybrid = inputs["pheno"]["noise"] + 2 * (inputs["geno"]["m50"] == 1)
    for coding in ("overdominant", "genotypic"):
        lead = regions_of(inputs, {"pheno": hybrid.to_frame("y")}, coding=coding).loci.iloc[0]
        assert lead["marker"] == "m50"
        assert pd.isna(lead["raising_allele"])


def test_a_region_holds_the_scan_and_plain_correlations(analysis, inputs):
    region = analysis.regions.region("y", "chr01:30,000-90,000", model="k")
    markers, r2 = region.markers.set_index("marker"), inputs["geno"].corr() ** 2
    assert list(markers.index) == [f"m{number}" for number in range(29, 90)]
    assert list(markers.index[markers["is_lead"]]) == ["m50"]
    np.testing.assert_array_equal(markers["p_value"], analysis.scans[0].table["p_value"][29:90])
    np.testing.assert_allclose(markers["r2_lead"], r2["m50"][markers.index], atol=1e-3)
    corners = markers.index[markers["ld_index"].notna()]
    np.testing.assert_allclose(
        region.ld["r2"], r2.loc[corners, corners].to_numpy()[np.triu_indices(40, 1)], atol=1e-3
    )
    assert list(region.genes["gene"]) == [f"1_{k}" for k in range(6, 18)]


def test_the_order_of_markers_in_the_file_does_not_matter(analysis, inputs, annotation):
    shuffled = {"geno": inputs["geno"].sample(frac=1, axis=1, random_state=0)}
    tables = dict(regions_of(inputs, shuffled, genes=annotation, fine_map=True).tables())
    for name, table in analysis.regions.tables():
        expected = table.query("model == 'K'").reset_index(drop=True) if "model" in table else table
        pd.testing.assert_frame_equal(tables[name], expected, atol=2e-3)


@pytest.mark.parametrize(("where", "flank"), [("m450", None), ("m0", 1), ("2:1e6-2e6", None)])
def test_any_region_is_drawn(analysis, where, flank):
    for ax in (Figure(layout="constrained").subplots(2, 2)[0, 1], Figure().add_axes((0.1, 0.1, 0.8, 0.8))):
        assert analysis.regions.plot_region("y", where, model="K", flank=flank, ax=ax) is ax
        ax.figure.draw_without_rendering()
    if where == "m450":
        assert ax.collections[0].get_offsets()[:, 1].max() == pytest.approx(
            -np.log10(analysis.scans[0].table["p_value"][450])
        )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": None}, "scanned under 'none', 'K'"),
        ({"trait": "z"}, "no trait 'z'"),
        ({"where": "m9999"}, "no marker"),
        ({"where": "9:1-5"}, "no chromosome '9'"),
        ({"where": "1:5-1"}, "must end after"),
        ({"flank": -1}, "above zero"),
    ],
)
def test_a_bad_region_is_refused(analysis, arguments, message):
    with pytest.raises(InputError, match=message):
        mmr2.plots.plot_region(analysis, **{"trait": "y", "where": "m50", "model": "K"} | arguments)


def test_multi_locus_finds_become_further_loci(inputs, annotation, monkeypatch):
    class Selecting:
        models = ()

        def __init__(self, *_):
            pass

        def solve(self, *_):
            return {"y": np.array([50, 300, 53, 301, 150]), "noise": np.array([10])}

        def result(self, _):
            return None

    monkeypatch.setattr(multilocus, "MultiLocusStep", Selecting)
    options = {
        "trait": None,
        "multi_locus": "blink",
        "threshold": 1e-12,
        "genes": annotation,
        "fine_map": True,
    }
    regions = regions_of(inputs, **options)
    further = regions.loci.query("source == 'multi-locus'")
    assert list(further["marker"]) == ["m300", "m150", "m10"]
    assert not regions.loci.duplicated(KEYS).any()
    assert further["raising_allele"].isna().equals(further["beta"].abs() < 2 * further["se"])
    assert set(further["marker"]) <= set(regions.genes["lead"]) & set(regions.lead_genotypes["marker"])


def test_figures_are_bounded_and_genes_are_not(inputs, annotation, monkeypatch):
    monkeypatch.setattr(step, "_ALLOWANCES", {1: (3, 10_000), 2: (1, 2000)})
    monkeypatch.setattr(viewing, "MOST_POINTS", 20)
    pheno = inputs["pheno"].assign(noise=inputs["pheno"]["y"], last=inputs["pheno"]["y"])
    regions = regions_of(inputs, {"pheno": pheno}, trait=None, clump_r2=1, threshold=1e-3, genes=annotation)
    sizes = dict(regions.tables())["region_markers"].groupby(KEYS, sort=False).size()
    assert list(sizes.items()) == [
        ((trait, "K", n), 20) for trait, n in [("y", 1), ("y", 2), ("y", 3), ("noise", 1)]
    ]
    assert len(regions.genes.groupby(KEYS)) == len(regions.loci) > 20
    assert any("only the strongest 3" in note for note in regions.notes)


def test_without_hits_nothing_is_computed(inputs):
    regions = regions_of(inputs, trait="noise")
    assert list(regions.tables()) == []
    assert "decay" not in vars(regions._panel)


def test_a_map_in_megabases_gives_the_same_genes(analysis, inputs, annotation):
    loading = {"map": inputs["map"].assign(pos=inputs["map"]["pos"] / 1e6), "map_unit": "Mb"}
    genes = regions_of(inputs, loading, genes=annotation).genes
    pd.testing.assert_frame_equal(genes, analysis.regions.genes.query("model == 'K'").reset_index(drop=True))


def test_a_map_in_centimorgans_gives_sets_and_a_warning_but_no_genes(inputs, annotation):
    loading = {"map": inputs["map"].assign(pos=inputs["map"]["pos"] / 1500), "map_unit": "cM"}
    regions = regions_of(inputs, loading, genes=annotation, fine_map=True)
    assert (len(regions.genes), regions.credible_sets["set"].nunique()) == (0, 2)
    assert any(
        note.is_warning and "in cM" in note and "assemblies may differ" in note for note in regions.notes
    )


def test_a_lead_without_a_position(inputs, annotation):
    places = inputs["map"].assign(
        pos=inputs["map"]["pos"].astype("Int64").mask(inputs["map"]["marker"] == "m50")
    )
    regions = regions_of(inputs, {"map": places}, genes=annotation, fine_map=True)
    assert set(regions.genes["chrom"]) == set(regions.credible_sets["chrom"]) == {"3"}
    assert any("without a position" in note and "'m50'" in note for note in regions.notes)


def test_faults_are_found_before_the_scan(inputs, annotation, tmp_path, monkeypatch):
    monkeypatch.delattr(ScanStep, "solve")
    (other := tmp_path / "other.bed").write_text("scaffold_1\t0\t9\n")
    for loading, options, message in [
        ({"map": None}, {"genes": annotation}, "--genes needs each marker's chromosome"),
        ({"map": None}, {"fine_map": True}, "--fine-map needs each marker's chromosome"),
        ({}, {"genes": tmp_path / "none.gff"}, "does not exist"),
        ({}, {"genes": other}, "no chromosome in common"),
        ({}, {"genes": [annotation]}, "one GFF3"),
        ({}, {"fine_map": True, "coding": "dominant"}, "cannot go with --coding dominant"),
        ({}, {"gene_kb": 5}, "needs --genes"),
        ({}, {"genes": annotation, "gene_kb": -1}, "zero or more"),
    ]:
        with pytest.raises(InputError, match=message):
            regions_of(inputs, loading, **options)
