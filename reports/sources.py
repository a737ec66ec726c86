"""Where each report's data come from: the user's folder, or else their public source."""

from pathlib import Path

from mmr2 import InputError, datasets

POTATO_URL = "https://raw.githubusercontent.com/jendelman/GWASpoly/d4c720e082aa0a54b9eb75886b30f402aa8764c5/inst/extdata/"
_POTATO_SHA256 = {
    "TableS1.csv": "536bae727cf45887bd0f7eea061a86b41d3e13b934ad4633caf3208f7ed3a099",
    "TableS2.csv": "064a6da6ef1ae534dd6d0d509e9d37fdc41cbaa48b181b3b198a455592c53ac9",
}


def maize(data: Path | None) -> dict[str, Path]:
    return datasets.maize(cache=data and data / "maize")


def potato(data: Path | None) -> dict[str, Path]:
    folder = data and data / "potato"
    packed = folder is not None and (folder / "TableS1.csv.gz").is_file()
    wanted = {name: sha for name, sha in _POTATO_SHA256.items() if not (packed and name == "TableS1.csv")}
    paths = datasets.fetch(wanted, POTATO_URL, cache=folder)
    return {
        "pheno": paths["TableS2.csv"],
        "geno": folder / "TableS1.csv.gz" if packed else paths["TableS1.csv"],
    }


def arabidopsis(data: Path | None) -> dict[str, Path]:
    return _local(data, pheno="arabidopsis96/phenotypes.tsv", geno="arabidopsis96/snps.tsv.gz")


def arabidopsis_genes(data: Path | None) -> dict[str, Path]:
    return arabidopsis(data) | _local(data, genes="annotation/arabidopsis_genes.gff3.gz")


def _local(data: Path | None, **names: str) -> dict[str, Path]:
    """Files that were derived for this project, and so have no public address."""
    if absent := [name for name in names.values() if data is None or not (data / name).is_file()]:
        raise InputError(
            f"No public copy of {' and '.join(absent)} can be fetched. Give a folder with them as DATA."
        )
    return {role: data / name for role, name in names.items()}
