"""Identifies a study's inputs and options, for run.json and for resuming."""

import hashlib
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from mmr2._version import __version__
from mmr2.io import ArrayDosages
from mmr2.study.study import Study


def file_checksum(path: Path) -> str:
    status = path.stat()
    return _checksum(path.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=256)
def _checksum(path: Path, *_version: int) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def fingerprint(study: Study) -> dict[str, object]:
    """Changes whenever a result could. Inputs count by content, so they may be moved."""
    phenotypes, relationships = study.phenotypes, study.relationships
    contents = {
        "individuals": _digest(study.individuals.to_series()),
        "pheno": _digest(phenotypes.values, phenotypes.weights, phenotypes.environments),
        "covariates": _digest(phenotypes.covariates),
        "q": _digest(study.q) if "q" in study.sources else "",
        "p": _digest(relationships.given_p),
        "kinship": _digest(*relationships.kinships.values(), *list(relationships.kinships)[1:]),
        "geno": _genotype_digest(study),
    }
    if study.options.design_terms or phenotypes.trait_weights:
        tables = phenotypes.unjoined
        contents["trial"] = _digest(tables.pheno.data, tables.covariates and tables.covariates.data)
    options = asdict(study.options) | asdict(study.reading) | {"id_map": _id_map_digest(study)}
    return {"mmr2_version": __version__} | contents | options


def _id_map_digest(study: Study) -> str | None:
    """Of what the map did to the genotypes; the other inputs are digested under their new names."""
    if study.reading.id_map is None or study.genotypes is None:
        return None
    return _digest(study.genotypes.samples.to_series())


def _genotype_digest(study: Study) -> list[str]:
    genotypes = study.genotypes
    if genotypes is None:
        return []
    files = [file_checksum(path) for path in genotypes.source.paths]
    if not isinstance(genotypes.dosages, ArrayDosages):
        return files
    return [*files, _digest(genotypes.markers), _digest(*(_digest(block) for block in genotypes.blocks()))]


def _digest(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, pd.DataFrame | pd.Series):
            digest.update(repr(list(pd.DataFrame(part).columns)).encode())
            digest.update(pd.util.hash_pandas_object(part).to_numpy().tobytes())
        elif isinstance(part, np.ndarray):
            digest.update(np.ascontiguousarray(part).data)
        else:
            digest.update(repr(part).encode())
    return digest.hexdigest()
