"""Designs that are awkward but sound are fitted, and faulty ones are named."""

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2 import InputError
from tests.support import run


def warnings(result):
    return " ".join(note for note in result.notes if note.is_warning)


def split(plots):
    """Two sets of lines that never meet: one at the first site, and one at the others."""
    return plots[(pd.factorize(plots["gen"], sort=True)[0] < 30) == (plots["loc"] == "S0")]


def test_an_augmented_design_adjusts_its_lines_by_the_checks():
    rng = np.random.default_rng(0)
    soil, genetic = rng.normal(scale=3, size=10), rng.normal(size=104)
    line = np.concatenate([[0, 1, 2, 3, *range(4 + 10 * block, 14 + 10 * block)] for block in range(10)])
    block = np.arange(140) // 14
    value = genetic[line] + soil[block] + rng.normal(scale=0.3, size=140)
    result = mmr2.trial(
        pd.DataFrame({"gen": [f"G{i}" for i in line], "block": block, "y": value}), random="block"
    )
    assert warnings(result) == ""
    assert np.corrcoef(result.lines["blue"], genetic)[0, 1] > 0.9
    assert result.lines["weight"][:4].min() > result.lines["weight"][4:].max()


def test_lines_that_do_not_differ_are_an_ordinary_result(plots):
    noise = pd.Series(np.random.default_rng(0).normal(size=len(plots)))
    plots["yield"] = noise - noise.groupby(plots["gen"]).transform("mean")
    result = mmr2.trial(plots, random="loc:rep")
    assert result.trials[["h2_cullis", "h2_piepho"]].to_numpy().tolist() == [[0, 0]]
    assert (result.lines[["blup", "pev", "reliability"]] == 0).all(axis=None)
    assert (result.lines["weight"] > 0).all()


@pytest.mark.parametrize("design", [{"environment": "loc"}, {"factor": "loc"}])
def test_a_disconnected_design_is_refused_with_its_groups(plots, design):
    with pytest.raises(InputError, match=r"disconnected.*'loc' fall into 2 groups.*30 lines in 'S0'"):
        mmr2.trial(split(plots), **design)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"environment": "loc", "random": "rep"}, "'rep' repeat across 'loc'.*--random loc:rep "),
        ({"environment": "loc", "random": ["loc:rep", "block"]}, "--random loc:rep:block "),
        ({"environment": "loc", "random": "rep:block"}, "--random loc:rep:block "),
        ({"environment": "loc", "random": "row"}, "--random loc:row "),
        ({"environment": "loc", "factor": "rep"}, "--factor loc:rep "),
        ({"random": "block"}, "--random rep:block "),
        ({"environment": "loc", "random": "loc"}, "'loc' is confounded with the fixed factor 'loc'"),
        ({"random": ["loc:row", "loc:rep:block"]}, "'loc:rep:block' is confounded with 'loc:row'"),
        ({"random": "loc:row:col"}, "confounded with the residual"),
        ({"environment": "loc", "factor": "zone"}, "'zone' is confounded with 'loc'"),
        ({"environment": "loc", "covariate": "rain"}, "'rain' is constant or confounded with 'loc'"),
        ({"random": "family"}, "Each line lies in one level of 'family'"),
        ({"factor": "family"}, "Constant within lines.*'family'"),
    ],
)
def test_a_doubtful_design_gets_a_warning_that_names_the_cause(plots, design, message):
    plots["zone"], plots["family"] = plots["loc"].map({"S0": "n", "S1": "n", "S2": "s"}), plots["gen"].str[-1]
    plots["rain"] = plots["loc"].map({"S0": 1.5, "S1": 2.5, "S2": 7.5})
    result = mmr2.trial(plots, id_column="gen", trait="yield", **design)
    assert pd.Series([warnings(result)]).str.contains(message).item(), warnings(result)


def test_random_sites_that_share_no_line_get_a_warning(plots):
    assert "disconnected" in warnings(mmr2.trial(split(plots), random="loc:rep"))


@pytest.mark.parametrize(
    "design",
    [
        {"environment": "loc", "random": ["loc:rep", "loc:rep:block"]},
        {"environment": "loc", "factor": "loc:rep", "random": ["loc:row", "loc:col"]},
        {"environment": "loc:rep"},
        {"by": "loc", "factor": "rep", "random": ["row", "col"]},
    ],
)
def test_a_sound_design_gets_no_warning(plots, design):
    assert warnings(mmr2.trial(plots, **design)) == ""


def test_one_model_is_the_same_however_it_is_spelt(plots):
    expected = mmr2.trial(plots, environment="loc").lines
    for result in (
        mmr2.trial(pheno=plots, factor="loc", random="gen:loc"),
        mmr2.trial(plots.set_index("gen"), environment="loc", random=["gen", "loc:line"]),
        mmr2.trial(mmr2.load_study(pheno=plots), environment="loc", factor="loc"),
    ):
        pd.testing.assert_frame_equal(result.lines, expected)


def test_a_unit_or_offset_changes_no_heritability(plots):
    first = mmr2.trial(plots, environment="loc", random="loc:rep:block")
    for scale, offset in ((1e-8, 0), (1e6, 1e12)):
        moved = plots.assign(**{"yield": plots["yield"] * scale + offset})
        second = mmr2.trial(moved, environment="loc", random="loc:rep:block")
        np.testing.assert_allclose(second.trials["h2_cullis"], first.trials["h2_cullis"], atol=1e-6)


def test_what_cannot_be_a_trial_is_refused(plots):
    cases = [
        (plots.drop_duplicates("gen"), {"random": "block"}, "No line has more than one plot"),
        (plots.assign(**{"yield": plots["gen"].str.len() * 1.5}), {}, "not measured on plots"),
        (plots, {"random": "rep:blok"}, "no column 'blok'.*Did you mean 'block'"),
        (plots, {"environment": "loc", "by": "loc"}, "--by apart"),
        (plots, {"random": "block", "replicates": "records"}, "--replicates records"),
        (
            plots.assign(age=plots["gen"].str.len() + plots["rep"]),
            {"factor": "rep", "covariate": "age"},
            "'age' is confounded with the lines and 'rep'",
        ),
        (pd.concat([plots, plots]), {"environment": "loc:rep"}, "entered twice"),
    ]
    for table, design, message in cases:
        with pytest.raises(InputError, match=message):
            mmr2.trial(table, **design)


def test_the_report_names_a_wrong_plot_and_maps_the_field(plots, tmp_path):
    plots["gen"], plots["loc"] = plots["gen"].replace("L7", "<b>$L7^$"), plots["loc"].replace("S1", "$x^$")
    wrong = plots.index[plots["gen"] == "<b>$L7^$"][0]
    plots.loc[wrong, "yield"] += 12
    plots.loc[0 if wrong else 1, "block"] = None
    plots.assign(flat=1.5).to_csv(tmp_path / "plots.csv", index=False)
    design = ["--environment", "loc", "--random", "loc:rep:block"]
    done = run("trial", "--pheno", tmp_path / "plots.csv", *design, "--verbose", "--out", tmp_path / "out")
    assert done.exit_code == 1
    assert "Failed: 'flat'" in done.output
    assert "1 plot left out for a missing value of 'loc:rep:block'" in done.output
    assert f"'<b>$L7^$' in record {wrong + 1}" in done.output
    page = (tmp_path / "out" / "report.html").read_text()
    assert "<b>$L7" not in page
    assert "Field map" in page
    assert "Lines across environments" in page


def test_a_residual_of_zero_in_a_thin_design_is_a_warning():
    """Three checks link the rows and columns, and by chance some traits leave nothing to the residual."""
    rng = np.random.default_rng(3)
    names = np.array([f"e{j}" for j in range(200)], object)
    names[rng.permutation(200)[:24]] = ["a", "b", "c"] * 8
    plots = pd.DataFrame({"gen": names, "row": np.arange(200) // 20, "col": np.arange(200) % 20})
    for trait in range(6):
        plots[f"t{trait}"] = sum(
            rng.normal(size=200)[pd.factorize(plots[name])[0]] for name in ("gen", "row", "col")
        )
        plots[f"t{trait}"] += rng.normal(scale=0.2, size=200)
    result = mmr2.trial(plots, random=["row", "col"])
    assert result.failed == {}
    assert "The residual variance is estimated at 0" in warnings(result)
