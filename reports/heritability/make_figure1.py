"""Remake Figure 1 of Golan and Rosset (2013), and their test of a sex effect, by simulation.

Writes replicates.tsv, summary.tsv and figure1.png beside this file. The simulation takes about nine minutes
on one core; --redraw makes the summary and the figure again from replicates.tsv.
"""

import argparse
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import mmr2
from mmr2.heritability import estimate_heritability
from mmr2.plots import style
from mmr2.simulate.case_control import simulate_case_control

HERE = Path(__file__).parent
# A quarter of the paper's 4,000 × 10,000 each way.
INDIVIDUALS, MARKERS = 1000, 2500
HERITABILITIES = (0.1, 0.3, 0.5, 0.7, 0.9)
METHODS = ("gcr", "gcr2", "lmm", "lmm_corrected")
COLOURS = {"gcr": style.BLUE, "lmm": style.VERMILION}
NAMES = {"gcr": "GCR", "lmm": "Mixed model"}
KEYS = ["experiment", "prevalence", "case_fraction", "h2", "sex_risk_ratio", "structure", "sex_fitted"]


class Setting(NamedTuple):
    experiment: str
    prevalence: float
    case_fraction: float
    h2: float
    sex_risk_ratio: float = 1
    structure: float = 0


def settings() -> Iterator[tuple[Setting, int]]:
    """Each setting with its number of replicates."""
    for prevalence, fraction, h2 in product((0.001, 0.01), (0.1, 0.3, 0.5), HERITABILITIES):
        yield Setting("grid", prevalence, fraction, h2), 25
    for ratio in (1, 2, 4):  # the risk of sex 0 stays at 0.005
        yield Setting("sex", 0.005 * (1 + ratio) / 2, 0.3, 0.5, sex_risk_ratio=ratio), 50
    yield Setting("families", 0.01, 0.5, 0.5, structure=0.05), 40
    yield Setting("unascertained", 0.3, 0.3, 0.5), 40


def replicate(setting: Setting, seed: int) -> Iterator[dict[str, object]]:
    options = {name: value for name, value in setting._asdict().items() if name != "experiment"}
    simulated = simulate_case_control(individuals=INDIVIDUALS, markers=MARKERS, seed=seed, **options)
    for sex_fitted in (False, True) if setting.experiment == "sex" else (False,):
        covariates = simulated.covariates if sex_fitted else None
        # Every marker is causal, so none is filtered out.
        study = mmr2.load_study(pheno=simulated.pheno, geno=simulated.geno, covariates=covariates, maf=0)
        rows = estimate_heritability(study, prevalence=setting.prevalence, structure_test=False).estimates()
        estimates = {**rows["h2"].round(4), "gcr_se": round(rows.at["gcr", "se"], 4)}
        yield {**setting._asdict(), "sex_fitted": sex_fitted, "seed": seed, **estimates}


def simulate() -> pd.DataFrame:
    rows = []
    for index, (setting, count) in enumerate(settings()):
        print(setting, flush=True)
        rows += [row for number in range(count) for row in replicate(setting, 1000 * index + number)]
    return pd.DataFrame(rows)


def summarise(replicates: pd.DataFrame) -> pd.DataFrame:
    """Means with their Monte Carlo errors; ``gcr_z`` is GCR's distance from the truth in those errors."""
    covered = (replicates["gcr"] - replicates["h2"]).abs() <= 1.96 * replicates["gcr_se"]
    groups = replicates.assign(covered=covered).groupby(KEYS, sort=False)
    columns = {"replicates": groups.size()}
    for method in METHODS:
        columns |= {f"{method}_mean": groups[method].mean(), f"{method}_sem": groups[method].sem()}
    columns |= {
        "gcr_sd": groups["gcr"].std(),
        "jackknife_se": groups["gcr_se"].mean(),
        "coverage": groups["covered"].mean(),
    }
    summary = pd.DataFrame(columns).reset_index()
    return summary.assign(gcr_z=(summary["gcr_mean"] - summary["h2"]) / summary["gcr_sem"]).round(4)


def draw_errors(ax: Axes, groups: list[pd.DataFrame], labels: list[str]) -> None:
    """A pair of boxes for each group."""
    for method, shift in (("gcr", -0.18), ("lmm", 0.18)):
        line = {"color": COLOURS[method], "linewidth": 0.9}
        ax.boxplot(
            [group[method] - group["h2"] for group in groups],
            positions=np.arange(len(groups)) + shift,
            widths=0.28,
            flierprops={"marker": ".", "markersize": 2, "markeredgecolor": COLOURS[method]},
            **dict.fromkeys(("boxprops", "whiskerprops", "capprops", "medianprops"), line),
        )
    ax.set_xticks(range(len(groups)), labels)
    ax.axhline(0, color=style.GREY, linewidth=0.6, zorder=0)


def draw_means(ax: Axes, grid: pd.DataFrame, method: str) -> None:
    ax.plot([0, 1], [0, 1], color=style.GREY, linewidth=0.6)
    designs = grid.groupby(["prevalence", "case_fraction"])
    lines = [
        ax.plot(rows["h2"], rows[f"{method}_mean"], ".-", color=colour, linewidth=1)[0]
        for (_, rows), colour in zip(designs, style.PALETTE, strict=False)
    ]
    style.add_legend(ax, lines, [f"K = {k:g}, P = {p:g}" for k, p in designs.groups], loc="upper left")
    style.label_axes(ax, title=f"{NAMES[method]}, by design", x="True heritability", y="Mean estimate")


def draw(replicates: pd.DataFrame, summary: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(7.6, 6.4), layout="constrained")
    errors, by_sex, gcr, lmm = map(style.styled_axes, figure.subplots(2, 2).ravel())
    grid = replicates[replicates["experiment"] == "grid"]
    draw_errors(errors, [rows for _, rows in grid.groupby("h2")], [f"{h2:g}" for h2 in HERITABILITIES])
    style.label_axes(errors, title="Six designs pooled", x="True heritability", y="Estimate − truth")
    keys = [Line2D([], [], color=colour) for colour in COLOURS.values()]
    style.add_legend(errors, keys, list(NAMES.values()), loc="lower left")
    sexes = replicates[replicates["experiment"] == "sex"].groupby(["sex_risk_ratio", "sex_fitted"])
    labels = [f"{ratio:g}\n{'fitted' if fitted else 'ignored'}" for ratio, fitted in sexes.groups]
    draw_errors(by_sex, [rows for _, rows in sexes], labels)
    style.label_axes(by_sex, title="A sex effect, h² = 0.5", x="Risk ratio of sexes", y="Estimate − truth")
    for ax, method in ((gcr, "gcr"), (lmm, "lmm")):
        draw_means(ax, summary[summary["experiment"] == "grid"], method)
    return figure


def main(*, redraw: bool = False) -> None:
    if not redraw:
        simulate().to_csv(HERE / "replicates.tsv", sep="\t", index=False, na_rep="NA")
    replicates = pd.read_csv(HERE / "replicates.tsv", sep="\t")
    summary = summarise(replicates)
    summary.to_csv(HERE / "summary.tsv", sep="\t", index=False, na_rep="NA")
    draw(replicates, summary).savefig(HERE / "figure1.png", dpi=130)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--redraw", action="store_true", help="Reuse replicates.tsv.")
    main(redraw=parser.parse_args().redraw)
