"""Whatever a file holds, a reader gives a sound result or an InputError."""

import contextlib
import gzip
import os

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mmr2 import io
from mmr2.errors import InputError
from mmr2.io.inspection import inspect_file

pytestmark = pytest.mark.filterwarnings("error")

TABLES = [
    "id,height,site\n007,1.5,n\nb,NA,s\nc,-9,n\n",
    'Trial\n"";"id";"y"\n"1";"a";1,5\n"2";"b";2\n',
    "<Covariate>\n<Trait>\tQ1\tQ2\n<Header name=e>\tx\ty\na\t0.1\t0.9\nb\t1\t0\n",
    "<Phenotype>\ntaxa\tfactor\tdata\nTaxa\tsite\ty\na\tn\t1\nb\ts\t2\n",
    "f a 1.5 2\nf b 2.5 3\n",
    "0.1 0.9\n0.5 0.5\n",
    "Inferred ancestry of individuals:\n Label\n 1 a (0) 1 : 0.100 0.900\n 2 b (3) 1 : 0.5 0.5\n",
    "a x\nb y\nc x\n",
    "f a 0 0 1 -9\nf b 0 0 2 1\n",
]
KINSHIPS = [
    "##Matrix_Type=IBS\n3\na\t2\t0.5\t0\nb\t0.5\t2\t0\nc\t0\t0\t1\n",
    ",a,b\na,1,0.5\nb,0.5,1\n",
    "1 0.5\n0.5 1\n",
    "a 1\nb 0.5 1\nc 0 0.1 2\n",
    "a a 1\nb a 0.5\nb b 1\nc c 1\n",
    "ALL LOCI\ta\tb\na\t\t0.1\nb\t0.1\t\n",
    "Name i\tName j\tSpatial dist\tPairwise KINSHIP\tALL LOCI\na\ta\tF\t\t0.1\na\tb\t1\t\t0.2\n",
]
GENOTYPES = [
    "rs#\talleles\tchrom\tpos\tstrand\ta\tb\tc\td\te\tf\tx\ty\n"
    "m1\tA/C\t1\t5\t+\t.\t.\t.\t.\t.\t.\tAA\tAC\nm2\t+/-\t1\t7\t+\t.\t.\t.\t.\t.\t.\tNN\t+-\n",
    "taxa,m1,m2,m3\na,0,1,2\nb,2,NA,0.5\n",
    "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb\n"
    "1\t5\t.\tA\tG,T\t.\t.\t.\tGT:DS\t0/1:1,0\t2|.:.\n1\t7\tm\tA\tC\t.\t.\t.\tDS\t0.5\t2\n",
    "FID IID PAT MAT SEX PHENOTYPE m1_A m2_C(/T)\nf a 0 0 1 2 0 NA\nf b 0 0 1 1 2 1\n",
    "m1, A, T, 0, 2, 1\nm2, C, G, NA, 0.5, 1\n",
    "<Numeric>\n<Marker> m1 m2\na 0 1\nb 0.5 1\n",
    "taxa,m1,m2\na,AA,CT\nb,AG,NN\n",
    "Marker,Chrom,Position,a,b\nm1,1,5,AAAG,GGGG\nm2,1,7,NA,CCTT\n",
]
MAPS = ["SNP,Chr,Pos\nm1,1,5\nm2,1,7\nm3,2,1\n", "m1 5 1\nm2 7 1\n"]
PIECES = [
    *(bytes([byte]) for byte in b'\t\n\r ,;|"#-.019AN/:<(\0\xff'),
    *(
        text.encode()
        for text in ("NA", "1e999", "9" * 30, "é", "²", "\ufeff", "\xa0", "<Trait>", "id", "\n\n")
    ),
]


def check_table(path):
    for read in (io.read_ids, inspect_file):
        with contextlib.suppress(InputError):
            read(path)
    for read in (io.read_table, io.read_traits, io.read_covariates, io.read_structure, io.read_components):
        with contextlib.suppress(InputError):
            data = read(path).data
            assert data.columns.is_unique
            assert not np.isinf(data.select_dtypes("number")).any(axis=None)


def check_kinship(path):
    kinship = io.read_kinship(path)
    assert kinship.values.shape == (len(kinship.ids),) * 2
    assert np.isfinite(kinship.values).all()
    assert (kinship.values == kinship.values.T).all()


def check_genotypes(source, **arguments):
    genotypes = io.read_genotypes(source, **arguments)
    values = np.concatenate(list(genotypes.blocks(2)))
    assert values.shape == (len(genotypes.markers), len(genotypes.samples))
    assert not ((values < 0) | (values > genotypes.ploidy)).any()
    assert genotypes.markers["marker"].notna().all()


def check_map(path):
    check_genotypes(np.array([[0, 1, 2], [2, 1, 0]]), map=path)


@st.composite
def damaged(draw, samples):
    data = draw(st.sampled_from(samples)).encode()
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        removed = draw(st.sampled_from([0, 0, 1, 1, 2, 5, 20, 1000]))
        added = draw(st.sampled_from(PIECES) | st.just(b"") | st.binary(max_size=3))
        data = data[:start] + added + data[start + removed :]
    packed = gzip.compress(data, mtime=0)
    return draw(st.sampled_from([data] * 8 + [packed, packed[:-9]]))


@pytest.mark.parametrize(
    ("check", "samples"),
    [(check_table, TABLES), (check_kinship, KINSHIPS), (check_genotypes, GENOTYPES), (check_map, MAPS)],
)
@settings(
    max_examples=int(os.environ.get("MMR2_FUZZ_EXAMPLES", "120")),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(data=st.data())
def test_damaged_files(write, check, samples, data):
    with contextlib.suppress(InputError):
        check(write(data.draw(damaged(samples))))
