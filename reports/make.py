"""Remakes the tables and figures in reports/ from DATA, the folder that holds maize/ and arabidopsis96/."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

import click
import pandas as pd
import sun_2008 as paper
from heritability import make_figure1

import mmr2
from mmr2 import plots
from mmr2.report.pages.export import draw_figure, export_settings, png_bytes

HERE = Path(__file__).resolve().parent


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


def maize(data: Path) -> None:
    files, traits, folder = mmr2.datasets.maize(cache=data / "maize"), paper.MAIZE_TRAITS, HERE / "maize"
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


def arabidopsis(data: Path) -> None:
    source, traits, folder = data / "arabidopsis96", paper.ARABIDOPSIS_TRAITS, HERE / "arabidopsis"
    study = mmr2.load_study(pheno=source / "phenotypes.tsv", geno=source / "snps.tsv.gz", pcs=8, groups=8)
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


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--redraw", is_flag=True, help="Reuse the stored heritability simulations, which take ten minutes."
)
def main(data: Path, redraw: bool) -> None:
    maize(data)
    arabidopsis(data)
    make_figure1.main(redraw=redraw)


if __name__ == "__main__":
    main()
