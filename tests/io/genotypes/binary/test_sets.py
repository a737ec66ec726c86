from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mmr2.errors import InputError
from mmr2.io import read_genotypes
from mmr2.io.genotypes.sets import joined


def test_a_pattern_passes_over_side_files(panel, run, write):
    for chromosome in "12":
        run(f"plink2 --bfile p --chr {chromosome} --export vcf bgz --freq --out chr{chromosome}")
        run(f"bcftools index chr{chromosome}.vcf.gz")
    run("plink1.9 --bfile p --freq --pca 2 --make-grm-bin --out p")
    (panel.parent / "chr_old").mkdir()
    write("id y\n", "p.txt")
    for pattern, markers in (("chr*", 40), ("p.*", 60)):
        found = read_genotypes(panel.parent / pattern)
        assert (len(found.markers), found.source.notes) == (markers, ())
    run("plink1.9 --bfile p --recode --out p")
    with pytest.raises(InputError, match="several forms"):
        read_genotypes(panel.parent / "p.*")


def test_a_merged_file_among_its_parts_gets_a_warning(panel, run):
    run("plink2 --bfile p --chr 1 --set-all-var-ids @:# --make-bed --out chr1")
    run("plink2 --bfile p --make-pgen --out chrAll")
    (note,) = read_genotypes(panel.parent / "chr*").source.notes
    assert note.is_warning
    assert "20 markers" in note


def test_markers_without_places_are_the_same_if_names_and_calls_are(calls):
    first, second = (read_genotypes(part.T) for part in (calls[:20], calls[20:]))
    assert not any(note.is_warning for note in joined([first, second]).source.notes)
    assert any("20 markers" in note for note in joined([first, first]).source.notes)


def test_pairs_and_the_unit_are_kept(panel, run, write):
    write("F s4\nF s9\n", "kept")
    run("plink2 --bfile p --chr 1 --make-bed --out a")
    run("plink2 --bfile p --chr 2 --keep kept --make-bed --out b")
    a, b = (replace(read_genotypes(panel.parent / name), map_unit="cM") for name in "ab")
    found = joined([a, b])
    assert (list(found.pairs), found.map_unit) == ([("F", "s4"), ("F", "s9")], "cM")
    with pytest.raises(InputError, match="differ in unit"):
        joined([a, replace(b, map_unit="bp")])


def test_a_repeated_sample_joins_its_own_repeat():
    a, b = (read_genotypes(np.array([[0, 1], [1, 2], [2, 0]])) for _ in range(2))
    a, b = replace(a, samples=pd.Index(["x", "y", "x"])), replace(b, samples=pd.Index(["y", "x", "x"]))
    assert joined([a, b]).dosages.read(0, 4)[[0, 2]].tolist() == [[0, 1, 2], [1, 0, 2]]
