"""The model table, with each statistic explained."""

from functools import partial

import pandas as pd

from mmr2.lmm.result import AT_LOWER_BOUND, AT_UPPER_BOUND, collapsed
from mmr2.plots.models import STATISTIC_LABELS, plot_statistics
from mmr2.report.association.scope import Trait
from mmr2.report.association.stored import Stored
from mmr2.report.pages.blocks import (
    Block,
    Definitions,
    Details,
    Figure,
    Paragraph,
    Remark,
    Table,
)
from mmr2.report.pages.cells import in_words
from mmr2.study.transform import UNTRANSFORMED

H2_LABELS = {"h2_reml": "h² REML", "h2": "h² ML"}
LABELS = {"model": "Model", **STATISTIC_LABELS, **H2_LABELS, "loglik": "log L", "aic": "AIC", "bic": "BIC"}
FORMATS = dict.fromkeys(["loglik", "aic", "bic"], ".1f") | dict.fromkeys(
    [*H2_LABELS, *STATISTIC_LABELS], ".3f"
)
MEANINGS = {
    "r2_lr": "From the likelihood ratio of the model to the null. It never falls when a term is added, so it "
    "is the one to compare models by.",
    "r2_w": "From the Wald test: what the fixed effects explain once kinship is allowed for. It is 0 for K.",
    "rc_marginal": "Concordance of the trait with the values that the fixed effects predict.",
    "rc_conditional": "Concordance of the trait with the values that fixed and random effects predict.",
    "p_rand": "The fall in the penalised sum of squares. At a maximum-likelihood fit it equals Xu's r².",
    "r2_xu": "The fall in the residual variance.",
    "r2_2": "The fall in the residual sum of squares, with the predicted random effects counted as fitted.",
    "rho2": "Explained randomness: the information that the model gains over the null.",
    "h2_reml": "Heritability: kinship's share of the variance that the fixed effects leave. This is the "
    "estimate to quote.",
    "h2": "The same in the maximum-likelihood fit that R²LR comes from. It is too low beside Q or P.",
}
MONTE_CARLO = {"r2_lr_mc_se": "R²LR", "h2_mc_se": "h² ML", "loglik_mc_se": "log L"}
COLLAPSED = "collapsed"
BOUNDS = {
    COLLAPSED: "ML puts h² at zero under {}, but REML does not: R²LR understates what kinship adds there.",
    AT_LOWER_BOUND: "h² is estimated at zero under {}: kinship adds nothing there.",
    AT_UPPER_BOUND: "h² is at the top of its range under {}: the statistics that use the residual variance "
    "are unreliable there.",
}


def guide(stored: Stored) -> dict[str, list[Block]]:
    if not stored.compared:
        return {}
    introduction = (
        "Q (ancestry proportions) and P (principal components) are fixed effects; K (kinship) is the "
        "covariance of a random genetic effect. All are fitted by maximum likelihood. Lower AIC and BIC "
        "are better. models.tsv has every figure in full."
    )
    meanings = Definitions({LABELS[name]: f"{meaning} Column {name}." for name, meaning in MEANINGS.items()})
    return {"The models and their statistics": [Paragraph(introduction), meanings, *_falls(stored.falls)]}


def blocks(trait: Trait) -> list[Block]:
    if (rows := trait.models).empty:
        return []
    draw = partial(plot_statistics, trait.stored, trait.name)
    caption = f"Each statistic by model, for {trait.label}."
    figure = Figure(f"statistics.{trait.name}", caption, draw, size=(7.2, 2.1))
    return [*_panel(rows), Details("The statistics compared", [figure])]


def _panel(rows: pd.DataFrame) -> list[Block]:
    first = rows.iloc[0]
    caption = f"n = {first['n']:,}. The null model is {first['null_model']}."
    if first["transform"] != UNTRANSFORMED:
        caption += f" The trait is transformed by {first['transform']}."
    flags = rows["flag"].mask(list(map(collapsed, rows["h2"], rows["h2_reml"])), COLLAPSED)
    shown = rows[list(LABELS)].dropna(axis=1, how="all")
    blocks: list[Block] = [Table(shown, caption, labels=LABELS, formats=FORMATS)]
    if errors := [name for name in MONTE_CARLO if name in rows]:
        caption = "Monte Carlo standard errors: how far the iterative engine's figures move with --seed."
        blocks.append(Table(rows[["model", *errors]], caption, labels=LABELS | MONTE_CARLO))
    for flag, text in BOUNDS.items():
        if models := list(rows["model"][flags == flag]):
            blocks.append(Remark(text.format(in_words(models)), warning=flag == AT_UPPER_BOUND))
    return blocks


def _falls(falls: pd.DataFrame) -> list[Block]:
    shown = falls[falls["statistic"].isin(STATISTIC_LABELS)]
    if shown.empty:
        return []
    names = [label for name, label in STATISTIC_LABELS.items() if name in set(shown["statistic"])]
    worst = shown.loc[shown["fall"].idxmax()]
    text = (
        f"{in_words(names)} fell at least once here when a term was added to a model. The largest fall is in "
        f"{LABELS[worst['statistic']]} for {worst['trait']}: {worst['fall']:.2g} from {worst['smaller']} to "
        f"{worst['larger']}. Such statistics cannot rank nested models; use R²LR."
    )
    return [Remark(text)]
