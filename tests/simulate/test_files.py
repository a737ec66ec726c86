import io
from pathlib import Path

import numpy as np
import pandas as pd
from bed_reader import open_bed

from mmr2.simulate.files import panel_files
from mmr2.simulate.panel import demo_panel, simulate_panel

PANEL = simulate_panel(individuals=31, markers=50, missing=0.1)


def test_bed_reader_reads_back_the_plink_files(tmp_path):
    for name, content in panel_files(PANEL, geno_format="bed"):
        (tmp_path / name).write_bytes(content)
    with open_bed(tmp_path / "genotypes.bed", count_A1=True) as bed:
        np.testing.assert_array_equal(bed.read(), PANEL.geno)
        assert list(bed.iid) == list(PANEL.geno.index)
        assert list(bed.allele_1) == list(PANEL.map["effect_allele"])


def test_hapmap_counts_the_second_allele():
    table = pd.read_csv(io.BytesIO(dict(panel_files(PANEL))["genotypes.hmp.txt"]), sep="\t")
    calls = table.iloc[:, 11:]
    dosages = (2.0 * calls.eq(table["alleles"].str[2], axis=0)).mask(calls == "N")
    np.testing.assert_array_equal(dosages.T, PANEL.geno)


def test_the_example_files_are_the_demo_panel():
    folder = Path(__file__).parents[2] / "data"
    for name, content in panel_files(demo_panel()):
        if name == "genes.gff3":
            assert content == (folder / name).read_bytes()
            continue
        made, kept = (pd.read_csv(source, sep="\t") for source in (io.BytesIO(content), folder / name))
        pd.testing.assert_frame_equal(made, kept, atol=2e-3)
