"""--interaction as a user meets it."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.errors import InputError
from tests.support import frames, polygenic_trait, random_dosages, run

N = 120
SITES = ["=1+1", "main", "<b>$x$"]


@pytest.fixture(scope="module")
def dosages():
    dosages = random_dosages(np.random.default_rng(0), N, 150)
    dosages[:, :3] = np.random.default_rng(1).binomial(2, 0.5, (N, 3))
    return dosages


@pytest.fixture(scope="module")
def single(dosages):
    """m0 acts in males alone, and m1 in everyone."""
    rng, male = np.random.default_rng(2), np.arange(N) % 2
    y = polygenic_trait(rng, dosages) + 2 * male * dosages[:, 0] + 1.5 * dosages[:, 1]
    return frames(
        dosages, y=y, sex=np.array(["F", "M"])[male], age=rng.uniform(1, 9, N), w=rng.uniform(1, 2, N)
    )


@pytest.fixture(scope="module")
def trial(dosages):
    """Two plots of each line at each site, with gaps. m0 acts at one site."""
    rng, given = np.random.default_rng(3), frames(dosages)
    genetic, parts = polygenic_trait(rng, dosages), []
    for index, site in enumerate(SITES):
        mean = 5 * index + genetic + 0.5 * polygenic_trait(rng, dosages) + 2 * (index == 1) * dosages[:, 0]
        for _ in range(2):
            y = mean + 0.4 * (1 + index) * rng.normal(size=N)
            parts.append(given["pheno"].assign(y=y, site=site, rain=100.0 * index**2))
    return given | {"pheno": pd.concat(parts).sample(frac=0.7, random_state=0)}


def test_the_interaction_defines_the_hits_and_the_columns_of_every_scan(single):
    study = mmr2.load_study(**single)
    scan, plain = mmr2.scan(study, trait="y", interaction="sex"), mmr2.scan(study, trait="y")
    table = scan.table.set_index("marker")
    assert scan.hits["marker"].tolist() == ["m0"]
    assert table["p_main"].drop("m0").idxmin() == "m1"
    assert [name for name in scan.table if name != "df"][: plain.table.shape[1]] == list(plain.table)
    np.testing.assert_allclose(table["beta"], table["beta_at_M"] - table["beta_at_F"])
    np.testing.assert_allclose(
        table["r2_lr_gain_main"] + table["r2_lr_gain"].fillna(0), table["r2_lr_gain_joint"]
    )
    effects = scan.effects("m0")
    assert (abs(effects["beta"] - [0, 2]) < 3 * effects["se"]).all()


def test_the_main_effect_under_reml_is_that_of_a_scan_with_the_covariate(single):
    options = {"trait": "y", "method": "reml", "loco": True}
    found = mmr2.scan(mmr2.load_study(**single, weights="w", interaction="age"), **options).table
    expected = mmr2.scan(mmr2.load_study(**single, weights="w", covariate="age"), **options).table
    np.testing.assert_allclose(np.log10(found["p_main"]), np.log10(expected["p_value"]), atol=2e-3)
    np.testing.assert_allclose(found["r2_lr_gain_main"], expected["r2_lr_gain"], atol=1e-4)


def test_the_unit_and_the_order_of_the_records_change_nothing(trial):
    changed = trial["pheno"].assign(y=1e6 + 1e3 * trial["pheno"]["y"]).iloc[::-1]
    first, second = (
        mmr2.scan(mmr2.load_study(**trial | {"pheno": each}), trait="y", interaction="site")
        for each in (trial["pheno"], changed)
    )
    assert first.n == len(changed)
    assert first.hits["marker"].tolist() == ["m0"]
    np.testing.assert_allclose(np.log(first.table["p_value"]), np.log(second.table["p_value"]), atol=1e-3)
    residual = first.variances.query("term == 'residual'").set_index("level")["variance"]
    np.testing.assert_allclose(residual[SITES], [0.16, 0.64, 1.44], rtol=0.4)


@pytest.mark.parametrize("method", ["calibrated", "reml"])
def test_a_marker_that_hardly_varies_in_a_level_is_not_tested_there(single, method):
    geno, male = single["geno"].copy(), single["pheno"]["sex"] == "M"
    geno.loc[male, ["m1", "m2", "m3"]] = 0
    geno.loc[geno.index[male][:8], "m1"] = np.nan
    geno.loc["L1", "m2"] = 2
    geno["m4"] = 2.0 * male
    study = mmr2.load_study(**single | {"geno": geno}, maf=0)
    table = mmr2.scan(study, trait="y", interaction="sex", method=method).table.set_index("marker")
    assert table.loc["m1":"m4", "flag"].tolist() == ["rare_in_level"] * 3 + ["collinear"]
    assert table.loc["m1":"m4", ["p_value", "beta_at_M"]].isna().all(axis=None)
    assert table.loc["m1", "p_main"] < 0.01


@pytest.mark.parametrize(
    ("loading", "options"),
    [
        ({}, {"loco": True}),
        ({}, {"model": "none"}),
        ({}, {"model": "best", "threshold": "fdr"}),
        ({}, {"method": "p3d"}),
        ({"kinship_term": ["additive", "dominance"]}, {}),
        ({"line_effect": False, "pcs": "auto"}, {}),
        ({}, {"interaction": "rain"}),
    ],
    ids=str,
)
def test_other_options(trial, loading, options):
    pheno = trial["pheno"] if "interaction" not in options else trial["pheno"].replace({"rain": {100: 900}})
    scan = mmr2.scan(
        mmr2.load_study(**trial | {"pheno": pheno}, **loading), trait="y", **{"interaction": "site"} | options
    )
    assert scan.hits["marker"].iloc[0] == "m0"


def test_a_strong_effect_that_is_the_same_everywhere_is_no_interaction(trial):
    pheno, geno = trial["pheno"], trial["geno"]
    scans = [
        mmr2.scan(
            mmr2.load_study(**trial | {"pheno": pheno.assign(y=pheno["y"] + size * geno["m1"][pheno.index])}),
            trait="y",
            interaction="site",
        ).table.iloc[1]
        for size in (0, 5)
    ]
    assert scans[1]["p_main"] < 1e-15
    assert np.log10(scans[1]["p_value"]) == pytest.approx(np.log10(scans[0]["p_value"]), abs=0.2)


def test_a_held_marker_takes_its_interaction_with_it(trial):
    scan = mmr2.scan(mmr2.load_study(**trial), trait="y", interaction="site", condition="m0")
    assert scan.hits.empty
    assert scan.table["flag"][0] == "collinear"


def test_by_and_small_levels(single):
    pheno = single["pheno"].assign(half=np.repeat(["a", "b"], N // 2))
    pheno.loc[["L0", "L1"], "sex"] = "?!"
    study = mmr2.load_study(**single | {"pheno": pheno}, by="half")
    first, second = mmr2.analyze(study, trait="y", compare=False, interaction="sex").scans
    assert (first.n, second.n, first.levels) == (58, 60, ("F", "M"))
    assert "'?!'" in first.notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coding": "genotypic"}, "--coding genotypic"),
        ({"missing": "drop"}, "--missing drop"),
        ({"permutations": 50}, "--permutations"),
        ({"threshold": "effective"}, "effective"),
        ({"family": "binomial"}, "binomial"),
        ({"forward": 2}, "--forward"),
        ({"loci": True}, "--loci"),
        ({"method": "reml"}, "IDs repeat"),
        ({"scan": False}, "scan is off"),
        ({"interaction": "sight"}, "site"),
        ({"interaction": "y"}, "both --interaction and --trait"),
        ({"trait": "case", "compare": False}, "two values"),
    ],
)
def test_refusals(trial, options, message):
    pheno = trial["pheno"].assign(case=(trial["pheno"]["y"] % 2 > 1).astype(float))
    with pytest.raises(InputError, match=message):
        mmr2.analyze(
            mmr2.load_study(**trial | {"pheno": pheno}), **{"trait": "y", "interaction": "site"} | options
        )


def test_a_checkpoint_gives_the_same_scan_and_serves_no_other(single, tmp_path):
    study, options = mmr2.load_study(**single), {"trait": "y", "checkpoint": tmp_path}
    first, second = (mmr2.scan(study, interaction="sex", **options).table for _ in range(2))
    pd.testing.assert_frame_equal(first, second)
    with pytest.raises(InputError, match="interaction"):
        mmr2.scan(study, interaction="age", **options)


def test_the_command(trial, tmp_path):
    for name in ("pheno", "geno"):
        trial[name].to_csv(tmp_path / f"{name}.csv")
    inputs = ["--pheno", tmp_path / "pheno.csv", "--geno", tmp_path / "geno.csv", "--trait", "y"]
    result = run("analyze", *inputs, "--interaction", "site", "--out", out := tmp_path / "out")
    assert "interaction with site" in result.output
    summary = pd.read_csv(out / "scans.tsv", sep="\t").iloc[0]
    assert (summary["top_marker_interaction"], summary["levels"]) == ("m0", 3)
    assert {"beta_main", "beta_at_main", "p_joint"} <= set(pd.read_csv(out / summary["file"], sep="\t"))
    assert (out / "interaction_variances.tsv").exists()
    page = (out / "report.html").read_text()
    assert "Strongest interactions" in page
    assert "<b>$x$" not in page


def test_a_plain_scan_does_not_import_it():
    code = (
        "import sys, mmr2.association.analysis, mmr2.report.association.write, mmr2.report.association.page\n"
        "assert not [name for name in sys.modules if 'interaction' in name or 'lmm.environments' in name]"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stderr == b""
