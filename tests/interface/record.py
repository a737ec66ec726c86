"""Describes the public interface. `python -m tests.interface.record` adds what is new to released.json."""

import dataclasses
import inspect
import json
import tempfile
from pathlib import Path
from types import FunctionType, MethodType

import click
import numpy as np
import pandas as pd

import mmr2
from mmr2.cli import main
from mmr2.comparison.choice import ModelChoice
from mmr2.scanning.significance import Thresholds
from tests.support import run

RELEASED = Path(__file__).with_name("released.json")
DATA = Path(__file__).resolve().parents[2] / "data"
PACKAGES = (mmr2, mmr2.datasets, mmr2.heritability, mmr2.plots, mmr2.scores, mmr2.simulate)
# Of a Study, only these are public; the rest serves the package itself.
STUDY = {"individuals", "samples", "traits", "q", "p", "kinship", "marker_table", "notes"}


def parameters(function):
    """Each as `name`, `*name` if keyword-only or `**name`, with its default after `=`."""
    stars = {inspect.Parameter.KEYWORD_ONLY: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return [
        stars.get(each.kind, "") + name + ("" if each.default is each.empty else f"={each.default!r}")
        for name, each in inspect.signature(function).parameters.items()
        if name != "self"
    ]


def members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = [name for base in kind.__mro__ if base.__module__.startswith("mmr2") for name in vars(base)]
    names = {name for name in fields + own if not name.startswith("_")}
    return sorted(names & STUDY if kind is mmr2.Study else names)


def python():
    """Every public name, with the parameters of those that can be called."""
    found = {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in PACKAGES
        for name in package.__all__
    }
    found |= {"mmr2.Comparison.choice": ModelChoice, "mmr2.Scan.thresholds": Thresholds}
    for name, kind in list(found.items()):
        if inspect.isclass(kind):
            found |= {f"{name}.{member}": getattr(kind, member, None) for member in members(kind)}
    found["mmr2.scores.RiskModel"] = mmr2.scores.RiskModel.__init__
    is_function = (FunctionType, MethodType)
    return {
        name: parameters(value) if isinstance(value, is_function) else [] for name, value in found.items()
    }


def commands():
    """Every flag of every command, and each choice as `--flag=choice`."""
    context = click.Context(main)
    flags = {"mmr2": ["--version"]}
    for name in main.list_commands(context):
        options = main.get_command(context, name).params
        flags[name] = [flag for option in options for flag in option.opts + option.secondary_opts]
        flags[name] += [
            f"{option.opts[0]}={choice}"
            for option in options
            for choice in getattr(option.type, "choices", ())
        ]
    return flags


def _runs(folder):
    """Arguments by the name of the result folder, which is the command's up to any full stop."""
    geno = ["--geno", DATA / "genotypes.hmp.txt"]
    panel = [*geno, "--pheno", DATA / "traits.tsv", "--trait", "sim_yield"]
    cases = ["--geno", folder / "simulate/genotypes.bed"]
    outcome = ["--pheno", folder / "simulate/traits.tsv", "--prevalence", 0.1]
    # Without heterozygotes there is no gene action, and only polyploids have several contrasts.
    outbred = ["--geno", folder / "outbred.tsv", "--pheno", folder / "outbred_traits.tsv", "--ploidy", 4]
    plots = ["--pheno", DATA / "plots.tsv", "--id-column", "gen", "--trait", "yield"]
    return {
        "analyze": [*panel, "--groups", 3, "--pcs", "auto", "--bootstrap", 39, "--forward", 1],
        "scan": [*panel, "--coding", "genotypic"],
        "kinship": geno,
        "pca": geno,
        "ancestry": [*cases, "--groups", "auto"],
        "heritability": [*cases, *outcome],
        "score": [
            *(*cases, *outcome, "--marker-weights", folder / "weights/scan/phenotype.K.tsv"),
            *("--p-threshold", 0.3, 1, "--expected-share", 0.5),
            *("--covariates", folder / "simulate/covariates.tsv", "--by", "sex"),
        ],
        "risk": ["--prevalence", 0.1, "--r2", 0.2],
        "scan.loci": [*panel, "--multi-locus", "blink", "--genes", DATA / "genes.gff3", "--fine-map"],
        "scan.polyploid": [*outbred, "--coding", "simplex-dominant", "--loci"],
        "scan.interaction": [*panel, "--covariates", DATA / "covariates.tsv", "--interaction", "sim_site"],
        "analyze.iterative": [*outbred, "--engine", "iterative"],
        "analyze.joint": [*panel, "--trait", "sim_height", "--joint"],
        "predict": outbred,
        "predict.iterative": [*outbred, "--engine", "iterative"],
        "trial": [*plots, "--environment", "loc", "--random", "loc:rep"],
    }


def _write_outbred(folder):
    rng = np.random.default_rng(0)
    ids = pd.Index([f"SIM_{number}" for number in range(100)], name="id")
    dosages = pd.DataFrame(rng.binomial(4, 0.35, (100, 60)), ids).add_prefix("m")
    dosages.to_csv(folder / "outbred.tsv", sep="\t")
    trait = 2 * dosages["m0"] + rng.normal(size=100)
    trait.rename("y").to_csv(folder / "outbred_traits.tsv", sep="\t")


def columns(folder):
    """The columns of every table that the commands write, and the keys of run.json."""
    sizes = ["--individuals", 200, "--markers", 300]
    run("simulate", "--kind", "case-control", *sizes, "--out", folder / "simulate")
    run(
        "scan",
        "--geno",
        folder / "simulate/genotypes.bed",
        "--model",
        "K",
        "--no-report",
        "--out",
        folder / "weights",
    )
    _write_outbred(folder)
    found = {}
    for job, arguments in _runs(folder).items():
        result = run(job.partition(".")[0], *arguments, "--no-report", "--out", folder / job)
        assert result.exit_code == 0, result.output
        found[f"{job}/run.json"] = list(json.loads((folder / job / "run.json").read_text()))
        for path in sorted((folder / job).rglob("*.tsv")):
            if "report_data" in path.parts:  # serves the report alone
                continue
            names = pd.read_csv(path, sep="\t", nrows=0).columns
            found[path.relative_to(folder).as_posix()] = [
                name for name in names if not name.startswith("SIM_")
            ]
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        now = {"python": python(), "commands": commands(), "columns": columns(Path(scratch))}
    released = json.loads(RELEASED.read_text()) if RELEASED.exists() else {}
    lines = []
    for part, entries in now.items():
        known = released.get(part, {})
        merged = {
            key: list(dict.fromkeys(known.get(key, []) + entries.get(key, []))) for key in known | entries
        }
        rows = ",\n".join(f"  {json.dumps(key)}: {json.dumps(values)}" for key, values in merged.items())
        lines.append(f' "{part}": {{\n{rows}\n }}')
    RELEASED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
