"""Times ``mmr2 trial`` against lme4 on a simulated series of alpha designs.

lme4 makes the three fits that the tables need: lines random by REML and by ML, and lines fixed by REML. It
is spared the rest of mmr2's work: PEVs, H², the R²LR of each term, studentised residuals and the report.
Its derivative check is off. With lines fixed it holds X as a dense matrix, which takes most of its time, so
the two fits with lines random are also timed alone. Rscript, with lme4, is taken from PATH.
"""

import shutil

import click
import numpy as np
import pandas as pd
from measure import MMR2, WORK, Run, cost, measure, print_header, print_row

REPLICATES, CHECKS = 2, 42
LME4 = """
suppressMessages(library(lme4))
plots <- read.delim("plots.tsv", stringsAsFactors = TRUE)
design <- "yield ~ loc + (1|gen:loc) + (1|loc:rep) + (1|loc:rep:block)"
control <- lmerControl(calc.derivs = FALSE)
fit <- function(lines, ...) lmer(as.formula(paste(design, "+", lines)), plots, control = control, ...)
if (commandArgs(TRUE) == "random") {
    reml <- fit("(1|gen)")
    ml <- refitML(reml)
    blups <- ranef(reml, condVar = FALSE)$gen
    write.table(as.data.frame(VarCorr(reml)), "lme4.tsv", sep = "\\t", row.names = FALSE)
} else {
    fixed <- fit("gen")
    means <- cbind(fixef(fixed), sqrt(diag(vcov(fixed, correlation = FALSE))))
}
"""


def simulate(lines: int, environments: int, block_size: int) -> pd.DataFrame:
    """Each replicate has every line once, and the first few twice. The defaults give 50,016 plots."""
    rng, fields = np.random.default_rng(0), []
    entries = np.concatenate([np.arange(lines), np.arange(lines * CHECKS // 1000)])
    blocks, genetic = np.arange(len(entries)) // block_size, rng.normal(size=lines)
    for site in range(environments):
        local = genetic + rng.normal(scale=0.7, size=lines) + rng.normal(50, 3)
        for replicate in range(REPLICATES):
            order = rng.permutation(entries)
            soil = rng.normal(scale=0.5) + rng.normal(scale=0.6, size=len(blocks))[blocks]
            labels = {"gen": [f"G{line}" for line in order], "loc": f"L{site}", "rep": f"R{replicate}"}
            labels["block"] = [f"B{block}" for block in blocks]
            fields.append(pd.DataFrame(labels | {"yield": local[order] + soil + rng.normal(size=len(order))}))
    return pd.concat(fields)


@click.command()
@click.option("--lines", default=2000)
@click.option("--environments", default=12)
@click.option("--block-size", default=20)
@click.option("--fixed/--no-fixed", default=True, help="Also time lme4 with lines fixed, which is slow.")
def main(lines: int, environments: int, block_size: int, fixed: bool) -> None:
    """The true variances are 1 (line), 0.49 (line × environment), 0.25, 0.36 (blocks) and 1 (residual)."""
    WORK.mkdir(exist_ok=True)
    plots = simulate(lines, environments, block_size)
    plots.to_csv(WORK / "plots.tsv", sep="\t", index=False, float_format="%.4f")
    (WORK / "trial.R").write_text(LME4)
    design = ["--environment", "loc", "--random", "loc:rep", "--random", "loc:rep:block"]
    ours = measure([MMR2, "trial", "--pheno", "plots.tsv", *design, "--out", "trial", "--overwrite"])
    variances = pd.read_csv(WORK / "trial" / "variances.tsv", sep="\t").query("method == 'REML'")
    print_header(f"{len(plots):,} plots, {lines:,} lines", "Time, peak memory", "Line variance")
    print_row("`mmr2 trial`, with the report", cost([ours]), f"{variances['variance'].iloc[0]:.4f}")
    if shutil.which("Rscript") is None:
        raise SystemExit("Rscript is not on PATH, so lme4 was not timed.")
    random = measure(["Rscript", "trial.R", "random"])
    theirs = pd.read_csv(WORK / "lme4.tsv", sep="\t", index_col="grp")["vcov"]
    print_row("lme4, lines random by REML and ML", cost([random]), f"{theirs['gen']:.4f}")
    if fixed:
        more = measure(["Rscript", "trial.R", "fixed"])
        both = Run(random.seconds + more.seconds, max(random.peak_gb, more.peak_gb), "")
        print_row("lme4, those and lines fixed", cost([both]), "")


if __name__ == "__main__":
    main()
