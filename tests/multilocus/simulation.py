"""Traits with known causal markers on real genotypes, and what each program finds in them."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

import mmr2
from mmr2.io import read_genotypes
from tests.support import centred_kinship

# The genotypes, their map, and the step between the markers that are kept.
PANELS = {
    "maize": ("maize/mdp_numeric.txt", "maize/mdp_SNP_information.txt", 1),
    "maize_drops": ("maize_drops/geno.tsv.gz", "maize_drops/map.tsv.gz", 4),
}
SHAPES = {
    "normal": lambda u: u,
    "skewed": np.exp,
    "scored": lambda u: 1.0 + np.digitize(u, np.quantile(u, [0.4, 0.65, 0.85, 0.95])),
    "two-valued": lambda u: 1.0 * (u > np.quantile(u, 0.7)),
}
METHODS = ("mlmm", "farmcpu", "blink")
TAGGING_R2 = 0.5


class Panel:
    def __init__(self, shared, name):
        geno, places, step = PANELS[name]
        read = read_genotypes(shared / "data" / geno, map=shared / "data" / places)
        calls = read.dosages.read(0, len(read.markers)).astype(float)
        kept = np.flatnonzero(np.abs(calls.mean(axis=1) - 1) < 0.9)[::step]
        self.map = read.markers.iloc[kept][["marker", "chrom", "pos"]].reset_index(drop=True)
        self.geno = pd.DataFrame(calls[kept].T, read.samples, self.map["marker"].to_numpy())
        self.standard = ((self.geno - self.geno.mean()) / self.geno.std(ddof=0)).to_numpy()
        values, vectors = np.linalg.eigh(centred_kinship(self.geno.to_numpy()))
        self.root, self.pcs = vectors * np.sqrt(values.clip(0) / values.mean()), vectors[:, -3:]

    def traits(self, seed, count, *, causal=8, explained=0.45, polygenic=0.25, shape="normal"):
        """(count, individuals) values, and each trait's causal markers, which explain equal shares."""
        rng, (n, m) = np.random.default_rng(seed), self.geno.shape
        values, truth = [], [rng.choice(m, causal, replace=False) for _ in range(count)]
        for markers in truth:
            major = (
                self.standard[:, markers] @ rng.choice([-1, 1], causal) * np.sqrt(explained / max(causal, 1))
            )
            background = self.root @ rng.normal(size=n) * np.sqrt(polygenic)
            noise = rng.normal(size=n) * np.sqrt(1 - explained - polygenic)
            values.append(SHAPES[shape](major + background + noise))
        return np.array(values), truth

    def null_traits(self, seed, count, shape):
        return self.traits(seed, count, causal=0, explained=0, polygenic=0.5, shape=shape)[0]

    def finds(self, traits, methods=METHODS, **options):
        """By method, and for the single-marker scan, each trait's significant markers."""
        pheno = pd.DataFrame(traits.T, self.geno.index).add_prefix("t")
        study = mmr2.load_study(pheno=pheno, geno=self.geno, map=self.map, threads=1)
        analysis = mmr2.analyze(study, compare=False, multi_locus=methods, **options)
        assert not analysis.failed
        selected, place = analysis.multi_locus.selected, self.geno.columns.get_indexer
        found = {"scan": [place(scan.hits["marker"]) for scan in analysis.scans]}
        for method in methods:
            own = selected[selected["method"] == method]
            found[method] = [place(own["marker"][own["trait"] == trait]) for trait in pheno]
        return found

    def panicle_finds(self, traits, folder):
        """The same from PANICLE, with its defaults and three principal components; empty without it."""
        if not (command := shutil.which("panicle-gwas")):
            return {}
        np.savez(
            given := folder / "given.npz",
            calls=self.geno.to_numpy(np.int8),
            chrom=self.map["chrom"].to_numpy(int),
            pos=self.map["pos"].to_numpy(int),
            pcs=self.pcs,
            traits=traits,
        )
        python, script = (
            Path(command).resolve().with_name("python"),
            Path(__file__).with_name("panicle_hits.py"),
        )
        subprocess.run([python, script, given, folder / "hits.json"], check=True, capture_output=True)
        return {
            f"PANICLE {name}": hits for name, hits in json.loads((folder / "hits.json").read_text()).items()
        }

    def score(self, finds, truth):
        """The share of causal markers that a find tags, and the share of finds that tag none."""
        tags = [
            (self.standard[:, found].T @ self.standard[:, causal] / len(self.geno)) ** 2 >= TAGGING_R2
            for found, causal in zip(finds, truth, strict=True)
        ]
        false = np.concatenate([~each.any(axis=1) for each in tags])
        return np.mean([each.any(axis=0) for each in tags]), false.sum() / max(len(false), 1)
