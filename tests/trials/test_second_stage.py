"""From plots to a scan in one step, and through a trial's folder."""

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2 import InputError
from mmr2.study.fingerprint import fingerprint

DESIGN = {"environment": "loc", "random": "loc:rep:block"}


@pytest.fixture(scope="module")
def study(field):
    return mmr2.load_study(**field, **DESIGN)


def test_one_step_equals_the_folder_and_the_weighted_means(field, study, tmp_path):
    alone = mmr2.trial(field["pheno"], **DESIGN)
    folder = mmr2.load_study(**field | {"pheno": mmr2.write_results(alone, tmp_path, report=False)})
    assert folder.traits == study.traits == ("yield", "height")
    assert {"=check2", "007"} <= set(folder.samples["id"])
    for trait in study.traits:
        means = alone.lines.query("trait == @trait")[["id", "blue", "weight"]]
        # A line without a height still counts in K.
        kinship = {"p": study.p, "kinship": study.kinship}
        by_hand = mmr2.load_study(
            **field | {"pheno": means.rename(columns={"blue": trait})}, weights="weight", **kinship
        )
        expected = mmr2.scan(by_hand, trait=trait, model="K").table["p_value"]
        for each in (study, folder):
            np.testing.assert_allclose(
                mmr2.scan(each, trait=trait, model="K").table["p_value"], expected, rtol=1e-4
            )


def test_lines_without_genotypes_count_in_the_first_stage(field, study):
    result = mmr2.trial(study)
    pd.testing.assert_frame_equal(
        result.lines.drop(columns="genotyped"), mmr2.trial(field["pheno"], **DESIGN).lines
    )
    assert set(result.lines.query("not genotyped")["id"]) == {"check1", "=check2", "007"}
    assert study.first_stage("yield") is study.first_stage("yield")
    moved = field["pheno"].copy()
    moved.loc[moved["gen"] == "check1", "yield"] += 1
    assert fingerprint(mmr2.load_study(**field | {"pheno": moved}, **DESIGN)) != fingerprint(study)


def test_a_covariate_of_the_lines_stays_for_the_second_stage(field, study):
    ids = field["geno"].index
    own = pd.DataFrame({"earliness": np.random.default_rng(0).normal(size=60), "pool": ["a", "b"] * 30}, ids)
    data = mmr2.load_study(**field, covariates=own, **DESIGN).trait_data("yield")
    assert list(data.null_design) == ["(intercept)", "earliness", "pool=b"]
    np.testing.assert_allclose(data.null_design["earliness"], own["earliness"])
    np.testing.assert_allclose(data.y, study.trait_data("yield").y, atol=1e-4)


def test_transforms_and_levels_apply_to_the_plots(field):
    plots = field["pheno"]
    by = mmr2.load_study(**field, by="loc", random="rep:block", transform="log").trait_data("height@S1")
    one = plots[plots["loc"] == "S1"].assign(height=np.log(plots["height"]))
    expected = mmr2.trial(one, trait="height", random="rep:block").lines.set_index("id")["blue"]
    np.testing.assert_allclose(by.y, expected[by.null_design.index])
    assert by.transform == "log"


def test_a_two_valued_trait_is_analysed_as_proportions(field):
    plots = field["pheno"].dropna()
    plots = plots.assign(sick=np.where(plots["yield"] > 12, "yes", "no"))
    study = mmr2.load_study(**field | {"pheno": plots}, **DESIGN)
    scan = mmr2.scan(study, trait="sick", model="K")
    assert scan.family == "gaussian"
    assert any("Two values only" in note for note in scan.notes)
    with pytest.raises(InputError, match="binomial"):
        mmr2.scan(study, trait="sick", model="K", family="binomial")


def test_the_report_says_what_the_first_stage_was(study, tmp_path):
    page = mmr2.write_results(mmr2.compare(study, trait="yield"), tmp_path) / "report.html"
    assert "by REML, with lines and loc fixed, and loc:rep:block and line:loc random." in page.read_text()


def test_a_folder_takes_no_second_design_and_must_be_whole(study, tmp_path):
    mmr2.write_results(mmr2.trial(study, trait="yield"), tmp_path, report=False)
    with pytest.raises(InputError, match="weights of their own"):
        mmr2.load_study(pheno=tmp_path, weights="weight")
    with pytest.raises(InputError, match="Give the file of plots"):
        mmr2.trial(tmp_path)
    (tmp_path / "lines.tsv").write_text("id\tblue\na\t1\n")
    with pytest.raises(InputError, match="not as mmr2 trial wrote it"):
        mmr2.load_study(pheno=tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("unexplained", [0, 0.5])
@pytest.mark.parametrize("replication", ["checks", "one group more", "one group less"])
def test_the_scan_holds_its_level_with_unequal_replication(maize_files, replication, unexplained):
    """``unexplained`` is the share of the line variance that does not follow K."""
    kinship = mmr2.load_study(pheno=maize_files["pheno"], geno=maize_files["geno"]).kinship
    rng, n, traits = np.random.default_rng(1), len(kinship), 200
    values, vectors = np.linalg.eigh(kinship / np.diag(kinship).mean())
    axis = vectors[:, -2] * np.sign(vectors[np.abs(vectors[:, -2]).argmax(), -2])
    group = axis > np.quantile(axis, 0.75)
    counts = {
        "checks": 1 + 23 * (rng.permutation(n) < 10),
        "one group more": 1 + 7 * group,
        "one group less": 8 - 7 * group,
    }
    line = np.repeat(np.arange(n), counts[replication])
    block = rng.permutation(len(line)) % 12
    genetic = np.sqrt((1 - unexplained) * np.maximum(values, 0)) * vectors @ rng.normal(size=(n, traits))
    genetic += np.sqrt(unexplained) * rng.normal(size=(n, traits))
    y = (
        genetic[line]
        + 0.5 * rng.normal(size=(12, traits))[block]
        + 1.2 * rng.normal(size=(len(line), traits))
    )
    plots = pd.DataFrame(y, kinship.index[line]).add_prefix("t").assign(block=block)
    study = mmr2.load_study(pheno=plots, geno=maize_files["geno"], random="block")
    p = np.array(
        [scan.table["p_value"].dropna() for scan in mmr2.analyze(study, compare=False, loci=False).scans]
    )
    assert 0.7e-3 < (p < 1e-3).mean() < 1.25e-3
    assert (p.min(axis=1) < 0.05 / p.shape[1]).mean() < 0.1
