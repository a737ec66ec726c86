"""Remakes the tables and figures in reports/, and says which lack their data.

Public files are fetched into DATA, or into the user's cache if no folder is given.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

import click
import pandas as pd
import sources
import sun_2008 as paper
from heritability import make_figure1

import mmr2
from mmr2 import plots
from mmr2.report.pages.export import draw_figure, export_settings, png_bytes

HERE = Path(__file__).resolve().parent
# Traits whose gene has been cloned: its name and locus ID.
KNOWN_GENES = {
    "32_avrPphB": ("RPS5", "AT1G12220"),
    "33_avrRpm1": ("RPM1", "AT3G07040"),
    "34_avrRpt2": ("RPS2", "AT4G26090"),
    "35_avrB": ("RPM1", "AT3G07040"),
    "44_FRI": ("FRI", "AT4G00650"),
}
METHODS = {"mlmm": "MLMM", "farmcpu": "FarmCPU", "blink": "BLINK"}
CODINGS = ("additive", "simplex-dominant", "duplex-dominant", "diploidised")
Files = dict[str, Path]


def save(
    path: Path, panels: Sequence[Callable[..., object]], size: tuple[float, float], columns: int
) -> None:
    with export_settings():
        path.write_bytes(png_bytes(draw_figure(panels, size, columns)))


def beside(
    names: Iterable[str], printed: str, ours: pd.DataFrame, traits: Mapping[str, str]
) -> list[list[str]]:
    """A row for each name, whose cells give the paper's value and then ours."""
    return [
        [
            name,
            *(
                f"{value} / **{ours[trait][name]:.2f}**"
                for trait, value in zip(traits, row.split(), strict=True)
            ),
        ]
        for name, row in zip(names, printed.split(","), strict=True)
    ]


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join("| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *rows])


def fill(page: Path, tables: Mapping[str, str]) -> None:
    """Put each table between its pair of comments in the page."""
    text = page.read_text()
    for name, table in tables.items():
        text = re.sub(rf"(<!-- {name} -->\n).*?(<!-- end -->)", rf"\1{table}\n\2", text, flags=re.DOTALL)
    page.write_text(text)


def by_model(comparison: mmr2.Comparison, statistic: str) -> pd.DataFrame:
    return comparison.models.pivot_table(statistic, "model", "trait")


def overlap_rows(comparison: mmr2.Comparison, printed: str, traits: Mapping[str, str]) -> list[list[str]]:
    shared = comparison.overlap.pivot_table("shared", "structure", "trait").add_suffix("·K overlap", axis=0)
    return beside(["Q·K overlap", "P·K overlap"], printed, shared, traits)


def write_summary(folder: Path, comparison: mmr2.Comparison, traits: Iterable[str]) -> None:
    comparison.overlap.to_csv(folder / "overlap.tsv", sep="\t", index=False, float_format="%.4f")
    venns = [partial(comparison.plot_venn, trait, structure=name) for name in "QP" for trait in traits]
    save(folder / "venn.png", venns, (10.8, 6.2), 3)


def maize(files: Files) -> None:
    traits, folder = paper.MAIZE_TRAITS, HERE / "maize"
    analysis = mmr2.analyze(mmr2.load_study(**files), trait=list(traits))
    comparison = analysis.comparison
    assert comparison is not None
    kinship_only = mmr2.compare(mmr2.load_study(pheno=files["pheno"], kinship=files["kinship"]))
    write_summary(folder, comparison, traits)
    save(folder / "r2_lr.png", [scan.plot_r2 for scan in analysis.scans], (7.2, 6.6), 1)

    kinship_rows, other_rows = [], []
    for statistic, (number, printed) in paper.MAIZE.items():
        label = f"`{statistic}` ({number})"
        [row] = beside(
            ["K"], printed.split(",")[paper.MODELS.index("K")], by_model(kinship_only, statistic), traits
        )
        kinship_rows.append([label, *row[1:]])
        other_rows += [
            [label, *row] for row in beside(paper.MODELS, printed, by_model(comparison, statistic), traits)
        ]
    main_rows = [row[1:] for row in other_rows[: len(paper.MODELS)]]
    parts = comparison.models.query("model == 'Q+K'").set_index("trait").T
    names = list(traits.values())
    tables = {
        "kinship": markdown(["Statistic (table)", *names], kinship_rows),
        "r2_lr": markdown(
            ["R²LR", *names], main_rows + overlap_rows(comparison, paper.MAIZE_OVERLAP, traits)
        ),
        "parts": markdown(
            ["Q+K", *names], beside(paper.MAIZE_PARTS, ",".join(paper.MAIZE_PARTS.values()), parts, traits)
        ),
        "others": markdown(["Statistic (table)", "Model", *names], other_rows[len(paper.MODELS) :]),
    }
    fill(folder / "README.md", tables)


def arabidopsis(files: Files) -> None:
    traits, folder = paper.ARABIDOPSIS_TRAITS, HERE / "arabidopsis"
    study = mmr2.load_study(**files, pcs=8, groups=8)
    comparison = mmr2.compare(study)
    write_summary(folder, comparison, traits)
    panels = [partial(plots.plot_overview, comparison, structure=name) for name in "QP"]
    save(folder / "overview.png", panels, (9.6, 4.2), 2)
    rows = beside(paper.MODELS, paper.ARABIDOPSIS_R2_LR, by_model(comparison, "r2_lr"), traits)
    rows += overlap_rows(comparison, paper.ARABIDOPSIS_OVERLAP, traits)
    medians = comparison.overlap.groupby("structure").median(numeric_only=True).map("{:.2f}".format)
    tables = {
        "r2_lr": markdown(["R²LR", *traits.values()], rows),
        "medians": markdown(["structure", *medians], medians.reset_index().to_numpy().tolist()),
    }
    fill(folder / "README.md", tables)


def candidate_genes(files: Files) -> None:
    study, folder = mmr2.load_study(pheno=files["pheno"], geno=files["geno"]), HERE / "genes"
    analysis = mmr2.analyze(
        study,
        trait=list(KNOWN_GENES),
        model="K",
        compare=False,
        genes=files["genes"],
        multi_locus=list(METHODS),
    )
    genes, selected = (
        dict(analysis.regions.tables())["genes"],
        dict(analysis.multi_locus.tables())["selected"],
    )
    for name, table in {"genes": genes, "selected": selected}.items():
        table.to_csv(folder / f"{name}.tsv", sep="\t", index=False, float_format="%.10g", na_rep="NA")
    save(folder / "manhattan.png", [scan.plot_manhattan for scan in analysis.scans], (7.2, 10), 1)
    gene_rows, method_rows = [], []
    for scan in analysis.scans:
        (name, gene), listed = KNOWN_GENES[scan.trait], genes[genes["trait"] == scan.trait]
        distances = listed.loc[listed["gene"].astype(str).str.endswith(gene), "distance"].abs()
        found = f"yes, at {distances.min() / 1000:.1f} kb" if len(distances) else "no"
        gene_rows.append([scan.trait, name, best_hit(scan), str(listed["gene"].nunique()), found])
        chosen = selected[selected["trait"] == scan.trait]
        markers = (chosen.loc[chosen["method"] == method, "marker"] for method in METHODS)
        method_rows.append(
            [scan.trait, *(", ".join(f"`{each}`" for each in names) or "none" for names in markers)]
        )
    tables = {
        "genes": markdown(
            ["Trait", "Known gene", "Best hit", "Genes listed", "Known gene listed"], gene_rows
        ),
        "figure": "![Manhattan plots of the five traits](manhattan.png)\n\n"
        "[genes.tsv](genes.tsv) has every gene listed, and [selected.tsv](selected.tsv) the markers below.",
        "methods": markdown(["Trait", *METHODS.values()], method_rows),
    }
    fill(folder / "README.md", tables)


def best_hit(scan: mmr2.Scan) -> str:
    if scan.hits.empty:
        return "none"
    best = scan.hits.nsmallest(1, "p_value").iloc[0]
    return f"`{best['marker']}`, {best['p_value']:.1e}"


def potato(files: Files) -> None:
    study, folder = mmr2.load_study(**files, q_column="Grp*"), HERE / "potato"
    scans = [mmr2.analyze(study, model="Q+K", compare=False, coding=coding).scans for coding in CODINGS]
    by_trait = [row for row in zip(*scans, strict=True) if any(len(scan.hits) for scan in row)]
    rows = [[row[0].trait, *map(best_hit, row)] for row in by_trait]
    fill(folder / "README.md", {"hits": markdown(["Trait", *(f"`{name}`" for name in CODINGS)], rows)})


REPORTS = {
    "maize": (maize, sources.maize),
    "arabidopsis": (arabidopsis, sources.arabidopsis),
    "genes": (candidate_genes, sources.arabidopsis_genes),
    "potato": (potato, sources.potato),
}


@click.command(help=__doc__)
@click.argument("data", required=False, type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--only", multiple=True, type=click.Choice([*REPORTS, "heritability"]), help="A report. Repeatable."
)
@click.option(
    "--redraw", is_flag=True, help="Reuse the stored heritability simulations, which take ten minutes."
)
def main(data: Path | None, only: tuple[str, ...], redraw: bool) -> None:
    lacking = []
    for name in only or [*REPORTS, "heritability"]:
        if name == "heritability":
            make_figure1.main(redraw=redraw)
        else:
            make, source = REPORTS[name]
            try:
                files = source(data)
            except mmr2.InputError as error:
                click.echo(f"Cannot make {name}. {error}", err=True)
                lacking.append(name)
                continue
            make(files)
        click.echo(f"Made {name}.")
    if lacking:
        click.echo(f"Left as they were, for lack of data: {', '.join(lacking)}.", err=True)
    if set(lacking) & set(only):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
