"""Against lme4's tables, and dense algebra for what they lack."""

import numpy as np
import pandas as pd
import pytest

import mmr2
from tests.support import run

DESIGNS = {
    "john_alpha": ("john_alpha", {"factor": "rep", "random": "rep:block"}),
    "george": ("george_wheat", {"environment": "env", "random": "env:block"}),
    "buntaran": ("buntaran_wheat", {"environment": "loc", "random": ["loc:rep", "loc:rep:alpha"]}),
    "buntaran_simple": ("buntaran_wheat", {"environment": "loc"}),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_published_trials_match_lme4(shared, name):
    file, design = DESIGNS[name]
    result = mmr2.trial(shared / "data" / "trials" / f"{file}.tsv", id_column="gen", trait="yield", **design)
    table = pd.read_csv(shared / "reference" / f"trial_{name}.tsv", sep="\t").query("model == 'gen_random'")
    expected = table.set_index(["method", "quantity"])["value"]
    assert len(result.variances) == table["quantity"].str.startswith("var_").sum()
    for row in result.variances.itertuples():
        assert row.variance == pytest.approx(
            expected[row.method, "var_" + row.term.replace("line", "gen")], 1e-3
        )
    for column in ("h2_cullis", "h2_piepho"):
        assert result.trials[column].item() == pytest.approx(expected["REML", column], abs=1e-4)
    assert result.terms["loglik"].iloc[-1] == pytest.approx(expected["ML", "loglik"], abs=1e-4)
    lines = pd.read_csv(shared / "reference" / f"trial_{name}_lines.tsv", sep="\t", dtype={"gen": str})
    ours = result.lines.set_index("id").loc[lines["gen"]]
    np.testing.assert_allclose(
        ours[["blue", "se", "blup"]],
        lines[["adjusted_mean", "se_adjusted_mean", "blup"]],
        rtol=0,
        atol=1e-3 * lines["adjusted_mean"].std(),
    )
    np.testing.assert_allclose(ours[["records", "pev"]], lines[["n_plots", "pev"]], rtol=1e-3)


def test_the_published_maize_file_gives_a_report_on_its_ten_experiments(shared, tmp_path):
    file = shared / "data" / "maize_drops" / "pheno.tsv.gz"
    done = run(
        "trial",
        "--pheno",
        file,
        "--environment",
        "Experiment",
        "--trait",
        "grain.yield",
        "--verbose",
        "--out",
        tmp_path,
    )
    assert done.exit_code == 0
    assert "line × environment is part of the residual" in done.output
    plots, page = pd.read_csv(file, sep="\t"), (tmp_path / "report.html").read_text()
    assert [name in page for name in plots["Experiment"].unique()] == [True] * 10
    # It is balanced, so adjusted means are plain means.
    lines = pd.read_csv(tmp_path / "lines.tsv", sep="\t", index_col="id")
    np.testing.assert_allclose(lines["blue"], plots.groupby("Variety_ID")["grain.yield"].mean()[lines.index])


def test_weighted_residuals_and_blups_match_dense_algebra(plots):
    rng = np.random.default_rng(0)
    plots = plots.assign(w=rng.uniform(1, 9, len(plots)), stand=rng.normal(size=len(plots)))
    result = mmr2.trial(plots, environment="loc", random="loc:rep:block", covariate="stand", weights="w")
    variances = result.variances.query("method == 'REML'").set_index("term")["variance"]
    r = variances["residual"] * plots["w"].mean() / plots["w"].to_numpy()
    v = np.diag(r)
    for term, variance in variances.drop("residual").items():
        levels = plots.groupby(term.replace("line", "gen").split(":")).ngroup().to_numpy()
        v += variance * (levels[:, None] == levels)
    x, inverse = (
        np.column_stack([pd.get_dummies(plots["loc"]), plots["stand"]]).astype(float),
        np.linalg.inv(v),
    )
    p = inverse - inverse @ x @ np.linalg.solve(x.T @ inverse @ x, x.T @ inverse)
    py = p @ plots["yield"].to_numpy()
    np.testing.assert_allclose(result.residuals["residual"], r * py, atol=1e-6)
    np.testing.assert_allclose(result.residuals["studentised"], py / np.sqrt(p.diagonal()), atol=1e-6)
    blups = variances["line"] * pd.Series(py).groupby(plots["gen"]).sum()
    np.testing.assert_allclose(result.lines["blup"], blups[result.lines["id"]], atol=1e-6)


def test_fixed_terms_alone_give_least_squares_means(plots):
    plots = plots.assign(stand=np.random.default_rng(1).normal(5, 1, len(plots)))
    plots = plots[(plots["loc"] != "S0") | (plots["rep"] == 1)]
    result = mmr2.trial(plots, factor=["loc", "loc:rep"], covariate="stand")
    lines, cells = pd.get_dummies(plots["gen"]), pd.get_dummies(plots["loc"] + plots["rep"].astype(str))
    x = np.column_stack([lines, cells, plots["stand"]]).astype(float)
    # Sites count equally, though the first has one replicate.
    average = [1 / 3, *[1 / 6] * 4, plots["stand"].mean()]
    projector = np.column_stack([np.eye(63), np.tile(average, (63, 1))]) @ np.linalg.pinv(x)
    residual = plots["yield"] - x @ np.linalg.lstsq(x, plots["yield"], rcond=None)[0]
    variance = residual @ residual / (len(x) - np.linalg.matrix_rank(x))
    ours = result.lines.set_index("id").loc[lines.columns]
    np.testing.assert_allclose(ours["blue"], projector @ plots["yield"].to_numpy())
    np.testing.assert_allclose(ours["se"], np.sqrt(variance * (projector**2).sum(axis=1)), rtol=1e-6)
    left = ((plots["yield"] - plots.groupby("loc")["yield"].transform("mean")) ** 2).mean()
    assert result.terms["r2_lr_gain"].iloc[0] == pytest.approx(1 - left / plots["yield"].var(ddof=0))


def test_weights_add_the_line_variance_to_that_of_a_mean(plots):
    result = mmr2.trial(plots)
    line = result.variances["variance"].iloc[0]
    # These means are independent, so a deviation from their average has a plain variance.
    errors, m = result.lines["se"] ** 2, len(result.lines)
    expected = 1 / (line + (errors * (1 - 2 / m) + errors.mean() / m) * m / (m - 1))
    np.testing.assert_allclose(result.lines["weight"], expected / expected.mean(), rtol=1e-6)
