"""``mmr2 simulate``."""

from pathlib import Path
from typing import Any

import click

from mmr2.cli import config, options
from mmr2.cli.help import Command
from mmr2.cli.options import is_given, refuse_given
from mmr2.cli.screen.blocks import Text
from mmr2.cli.terminal import Terminal

# An analysis may share the folder, and has a repeat.toml of its own.
_CONFIG_FILE = "repeat-simulation.toml"
_CASE_CONTROL = ("prevalence", "case_fraction", "structure", "sex_risk_ratio")
_case_control = options.combine(
    click.option(
        "--prevalence", default=0.01, metavar="K", help="Case-control: the share of cases in the population."
    ),
    click.option(
        "--case-fraction", default=0.5, metavar="P", help="Case-control: the share of cases in the study."
    ),
    click.option(
        "--structure", default=0.0, help="Case-control: the share of markers common to families of 100."
    ),
    click.option("--sex-risk-ratio", default=1.0, help="Case-control: the risk of sex 1 over that of sex 0."),
)


@click.command("simulate", cls=Command, example="--kind arabidopsis --out simulated")
@click.option(
    "--kind",
    type=click.Choice(["maize", "arabidopsis", "case-control"]),
    default="maize",
    help="A panel of inbred lines, or a case-control study.",
)
@click.option("--individuals", type=int, metavar="N", help="By default 280, 96 or 4,000, by kind.")
@click.option("--markers", type=int, metavar="N", help="By default 3,000, 5,000 or 10,000, by kind.")
@click.option("--qtl", type=int, default=3, metavar="N", help="Loci of large effect for each trait.")
@click.option("--h2", type=float, help="Heritability; by default 0.75 for a panel, and 0.5 of liability.")
@click.option(
    "--missing",
    type=float,
    metavar="SHARE",
    default=0.02,
    help="Share of calls and trait values that are missing.",
)
@click.option(
    "--geno-format",
    type=click.Choice(["hapmap", "bed"]),
    default="hapmap",
    help="Genotype files; case-control studies are always PLINK.",
)
@options.combine(_case_control, options.seed, options.out("simulated"), options.overwrite, options.quiet)
def simulate(*, out: Path, overwrite: bool, quiet: bool, geno_format: str, **arguments: Any) -> None:
    """Write a simulated study with known QTL."""
    from mmr2.report.files.folder import ResultFolder
    from mmr2.simulate import case_control_files, files, simulate_case_control, simulate_panel

    is_panel = arguments["kind"] != "case-control"
    if is_panel:
        refuse_given(_CASE_CONTROL, "goes only with --kind case-control")
    else:
        unused = ["qtl", "missing"] + ["geno_format"] * (geno_format != "bed")
        refuse_given(unused, "does not go with --kind case-control")
    given = {name: value for name, value in arguments.items() if is_given(name) and name != "kind"}
    names = files.file_names(geno_format) if is_panel else case_control_files.FILE_NAMES
    folder = ResultFolder(out, kind="simulation", overwrite=overwrite, expected=names)
    if is_panel:
        panel = simulate_panel(kind=arguments["kind"], **given)
        summary, contents = repr(panel), files.panel_files(panel, geno_format=geno_format)
    else:
        study = simulate_case_control(**given)
        summary, contents = repr(study), case_control_files.study_files(study)
    for name, content in contents:
        folder.write_bytes(name, content)
    config.write(folder, _CONFIG_FILE)
    written = Text(f"Files: {', '.join(folder.written)}.")
    Terminal(quiet).finish(out, report=False, heading=f"{summary}.", findings=[written])
