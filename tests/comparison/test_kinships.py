"""Comparisons and scans with several kinships."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mmr2
from tests.support import centred_kinship, frames, polygenic_trait, random_dosages, require, run

METHODS = {"REML": "REML", "ML_mean_direction": "ML"}


def assert_reference(comparison, reference, names):
    """``names`` gives the kinships of each case."""
    rows = reference[(reference["program"] == "dense") & reference["method"].isin(METHODS)]
    rows = rows[rows["case"].isin(names) & rows["trait"].isin(comparison.traits)]
    assert len(rows) >= 4
    for _, row in rows.iterrows():
        where = f"trait == '{row['trait']}' and structure == 'none' and kinships == '{names[row['case']]}'"
        found = comparison.variances.query(f"{where} and method == '{METHODS[row['method']]}'")
        expected = row["var_" + found["term"]].astype(float)
        np.testing.assert_allclose(found["variance"], expected, atol=1e-4 * expected.sum())
        if row["method"] == "REML":
            np.testing.assert_allclose(found["se"], row["se_" + found["term"]].astype(float), rtol=1e-3)
        else:
            assert comparison.kinships.query(where)["loglik"].item() == pytest.approx(row["loglik"], abs=1e-4)


@pytest.mark.parametrize("spagedi", ["psd", "as_given"])
def test_maize_equals_gaston(shared, spagedi):
    folder = shared / "data/maize_kinships"
    first = folder / "k_spagedi_psd.tsv.gz" if spagedi == "psd" else shared / "data/maize/mdp_kinship.txt"
    kinships = {"spagedi": first, "markers": folder / "k_markers.tsv.gz"}
    names = {
        f"spagedi_{spagedi}+markers": "spagedi+markers",
        f"spagedi_{spagedi}": "spagedi",
        "markers": "markers",
    }
    comparison = mmr2.compare(mmr2.load_study(pheno=folder / "traits.tsv", kinship=kinships))
    assert_reference(comparison, pd.read_csv(shared / "reference/two_kinships_maize.tsv", sep="\t"), names)


def test_dominance_in_mice_equals_gaston(shared, tmp_path):
    examples = Path("/usr/share/doc/gemma/example")
    require((examples / "mouse_hs1940.bed.gz").exists(), "gemma-doc is not installed")
    for suffix in ("bed", "bim", "fam"):
        (tmp_path / f"m.{suffix}").write_bytes(
            gzip.decompress((examples / f"mouse_hs1940.{suffix}.gz").read_bytes())
        )
    fam = pd.read_csv(tmp_path / "m.fam", sep=r"\s+", header=None, index_col=1).rename_axis("id")
    study = mmr2.load_study(
        pheno=fam[5].rename("trait1"), geno=tmp_path / "m.bed", kinship_term="dominance", pcs=0
    )
    entries = pd.read_csv(shared / "reference/dominance_mouse_entries.tsv", sep="\t")
    for name, kinship in study.kinships.items():
        found = [kinship.loc[pair] for pair in zip(entries["id1"], entries["id2"], strict=True)]
        np.testing.assert_allclose(found, entries[name], atol=1e-6)
    reference = pd.read_csv(shared / "reference/dominance_mouse.tsv", sep="\t")
    assert_reference(mmr2.compare(study), reference, {name: name for name in reference["case"]})


@pytest.fixture(scope="module")
def inputs():
    rng = np.random.default_rng(4)
    dosages, other = random_dosages(rng, 90, 240), random_dosages(rng, 90, 60, groups=7)
    y = polygenic_trait(rng, dosages[:, :80], 0.8) + polygenic_trait(rng, other, 0.8)
    dosages[:3, 5] = np.nan
    found = frames(dosages, y=y, skewed=np.exp(y), status=1.0 * (y > 0.5))
    ids = found["pheno"].index
    return found | {
        "kinship": {"other": pd.DataFrame(centred_kinship(other), ids, ids)},
        "kinship_term": "additive",
    }


def test_regions_add_up_to_every_subset(inputs):
    for terms, model in [
        ("additive", "P+other+additive"),
        (["additive", "dominance"], "other+additive+dominance"),
    ]:
        found = mmr2.compare(mmr2.load_study(**inputs | {"kinship_term": terms}), trait="y")
        regions = found.kinship_overlap.query("model == @model")
        members = regions["shared_by"].str.split("+").map(set)
        assert len(regions) == 7
        for row in found.kinships.itertuples():
            if (own := {row.structure, *row.kinships.split("+")} - {"none"}) <= set(model.split("+")):
                covered = regions["r2_lr"][members.map(own.intersection).map(bool)].sum()
                assert covered == pytest.approx(row.r2_lr, abs=1e-9)
        assert found.kinships["loglik"].iloc[-1] == found.models["loglik"].iloc[-1]


def test_four_kinships_are_fitted_alone_and_each_left_out(inputs):
    study = mmr2.load_study(**inputs | {"kinship_term": ["additive", "dominance", "epistasis"]}, pcs=0)
    found = mmr2.compare(study, trait="y")
    assert list(found.kinships["kinships"].str.count(r"\+") + 1) == [1] * 4 + [3] * 4 + [4]
    assert found.kinship_overlap is None


@pytest.mark.parametrize("seed", range(8))
def test_more_terms_never_fit_worse_in_a_tiny_panel(seed):
    rng = np.random.default_rng(seed)
    dosages = random_dosages(rng, 25, 150)
    given = frames(dosages, **{f"y{k}": polygenic_trait(rng, dosages, 0.7) for k in range(4)})
    found = mmr2.compare(mmr2.load_study(**given, kinship_term=["dominance", "epistasis"]))
    assert found.failed == {}
    loglik = found.kinships.set_index(["trait", "structure", "kinships"])["loglik"]
    for (trait, structure, names), value in loglik.items():
        for (own, smaller), other in loglik[trait].items():
            if own in ("none", structure) and set(smaller.split("+")) <= set(names.split("+")):
                assert value >= other - 1e-6


@pytest.mark.parametrize("method", ["ML", "REML"])
def test_a_scan_runs_under_the_combined_kinship(inputs, method):
    study = mmr2.load_study(**inputs, kinship_as_given=True)
    rows = mmr2.compare(study, trait="y").variances.query(
        "structure == 'P' and kinships == 'other+additive' and method == @method"
    )
    # Here ML gives the additive kinship nothing, and the test must still allow for it.
    assert (rows["variance"].iloc[1] > 0.01) == (method == "REML")
    combined = sum(row.variance * study.kinships[row.term] for row in rows.iloc[:2].itertuples())
    single = mmr2.load_study(**inputs | {"kinship": combined, "kinship_term": ()}, kinship_as_given=True)
    found, expected = (mmr2.scan(each, trait="y").table for each in (study, single))
    column = "p_lrt" if method == "ML" else "p_value"
    np.testing.assert_allclose(np.log10(found[column]), np.log10(expected[column]), atol=2e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"loco": True},
        {"missing": "drop", "condition": "m5"},
        {"coding": "genotypic", "forward": 2, "explain": ["m1", "m2"]},
        {"method": "reml", "permutations": 19},
        {"model": "best", "threshold": "effective"},
    ],
    ids=str,
)
def test_a_kinship_given_twice_scans_as_it_does_once(inputs, options):
    alone = mmr2.load_study(**inputs | {"kinship": None})
    twice = mmr2.load_study(**inputs | {"kinship": {"again": 3 * alone.kinship}})
    found, expected = (mmr2.analyze(each, **{"model": "K"} | options) for each in (twice, alone))
    assert any("cannot be told apart" in note and note.is_warning for note in found.notes)
    for ours, theirs in zip(found.scans, expected.scans, strict=True):
        assert ours.table["p_value"].notna().sum() > 200
        if "loco" not in options and ours.model == theirs.model:
            np.testing.assert_allclose(
                *(np.log10(each.table["p_value"]) for each in (ours, theirs)), atol=5e-3
            )


def test_records_have_a_line_effect_beside_the_kinships(inputs):
    rng = np.random.default_rng(0)
    lines = inputs["pheno"]["y"] + rng.normal(size=90)
    records = lines.iloc[np.arange(90).repeat(rng.integers(1, 4, 90))]
    study = mmr2.load_study(
        **inputs | {"pheno": records + rng.normal(size=len(records))}, replicates="records"
    )
    found = mmr2.analyze(study, model="K", inflation_markers=0)
    rows = found.comparison.variances.query(
        "structure == 'none' and kinships == 'other+additive' and method == 'ML'"
    )
    assert list(rows["term"]) == ["other", "additive", "line", "residual"]
    assert rows["share"].sum() == pytest.approx(1)
    model = found.comparison.models.iloc[0]
    assert rows["share"][:2].sum() == pytest.approx(model["h2"])
    assert found.scans[0].r2_baseline == pytest.approx(model["r2_lr"])


@pytest.mark.parametrize("terms", ["additive", ["additive", "dominance"]])
def test_the_bootstrap_refits_each_subset(inputs, terms):
    from mmr2.comparison.bootstrap import refit_r2
    from mmr2.models.model import UNCORRECTED, kinship_subsets
    from mmr2.models.run import Run
    from mmr2.models.sources import kinship_terms, possible_models

    study = mmr2.load_study(**inputs | {"kinship_term": terms}, pcs=0)
    [[problem]] = Run(study, ["y"], possible_models(study)).groups()
    models = problem.nested_models([UNCORRECTED, *kinship_subsets([UNCORRECTED], kinship_terms(study))])
    again = refit_r2(models, problem.data.y[:, None])
    expected = mmr2.compare(study, trait="y").kinships["r2_lr"]
    np.testing.assert_allclose(np.concatenate(list(again.values()))[1:], expected, atol=1e-5)


def test_a_part_equals_its_kinship_beside_that_of_the_rest(inputs, tmp_path):
    given = inputs | {"kinship": None, "pcs": 0, "maf": 0}
    found = mmr2.compare(mmr2.load_study(**given), trait="y", partition="chromosome").partition
    halves = {"part": given["geno"].iloc[:, :80], "rest": given["geno"].iloc[:, 80:]}
    kinships = {name: mmr2.estimate_kinship(calls, maf=0).kinship for name, calls in halves.items()}
    expected = mmr2.compare(mmr2.load_study(pheno=inputs["pheno"], kinship=kinships), trait="y")
    part, rest, both = expected.kinships["r2_lr"]
    first = found.iloc[0]
    np.testing.assert_allclose(
        first[["r2_lr_alone", "r2_lr_given_rest"]].astype(float), [part, both - rest], atol=1e-6
    )
    assert first["h2_given_rest"] == pytest.approx(expected.variances["share"].iloc[-3], abs=1e-4)
    assert first["p_value"] == found["p_value"].min()

    sets = pd.DataFrame({"set": "007", "snp": [*halves["part"], "unknown"]})
    sets.to_csv(tmp_path / "sets.csv", index=False)
    sets.iloc[:, ::-1].to_csv(tmp_path / "bare.txt", index=False, header=False, sep=" ")
    for source in (tmp_path / "sets.csv", tmp_path / "bare.txt", sets, dict.fromkeys(sets["snp"], "007")):
        listed = mmr2.compare(mmr2.load_study(**given), trait="y", partition=source)
        pd.testing.assert_frame_equal(listed.partition, found.head(1).assign(part="007"))
        assert any("'unknown'" in note and note.is_warning for note in listed.notes)


@pytest.mark.parametrize(
    ("change", "partition", "message"),
    [
        ({"map": None}, "chromosome", "--map"),
        ({"geno": None, "map": None, "kinship_term": ()}, "chromosome", "Add --geno"),
        ({}, "chromosomes", "neither chromosome nor a file"),
        ({}, {"x": "a"}, "names none of the markers"),
        ({}, pd.DataFrame({"marker": ["m1"], "a": 1, "b": 2}), "each marker's set"),
        ({}, {f"m{k}": "all" for k in range(240)}, "inside and outside"),
    ],
)
def test_a_partition_that_cannot_be_made(inputs, change, partition, message):
    with pytest.raises(mmr2.InputError, match=message):
        mmr2.compare(mmr2.load_study(**inputs | change), trait="y", partition=partition)


def test_dominance_among_inbred_lines_gets_a_warning(inputs):
    study = mmr2.load_study(pheno=inputs["pheno"], geno=2 * (inputs["geno"] > 0), kinship_term="dominance")
    assert any("heterozygous" in note and note.is_warning for note in mmr2.compare(study, trait="y").notes)


def test_the_command_writes_tables_and_a_report_with_names_as_text(inputs, tmp_path):
    for name in ("pheno", "geno"):
        inputs[name].to_csv(tmp_path / f"{name}.csv")
    inputs["map"].to_csv(tmp_path / "map.csv", index=False)
    inputs["kinship"]["other"].to_csv(tmp_path / "k.csv")
    files = [part for name in ("pheno", "geno", "map") for part in (f"--{name}", tmp_path / f"{name}.csv")]
    options = ["--kinship-term", "additive", "--trait", "y", "--bootstrap", 40, "--partition", "chromosome"]
    out = tmp_path / "out"
    assert (
        run("compare", *files, "--kinship", f"<b>$x^$={tmp_path}/k.csv", *options, "--out", out).exit_code
        == 0
    )
    assert list(pd.read_csv(out / "kinships.tsv", sep="\t")["kinships"][:3]) == [
        "<b>$x^$",
        "additive",
        "<b>$x^$+additive",
    ]
    regions = pd.read_csv(out / "intervals.tsv", sep="\t").query("quantity == 'region'")
    np.testing.assert_allclose(
        regions["estimate"], pd.read_csv(out / "kinship_overlap.tsv", sep="\t")["r2_lr"]
    )
    assert (regions["lower"] <= regions["upper"]).all()
    assert "<b>$x" not in (out / "report.html").read_text()
    assert {"kinship_venn.y.P.png", "partition.y.none.png"} <= {
        path.name for path in (out / "figures").iterdir()
    }
