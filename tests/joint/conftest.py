import gzip
from pathlib import Path

import pytest

from tests.support import require

GEMMA_EXAMPLES = Path("/usr/share/doc/gemma/example")


@pytest.fixture(scope="session")
def mouse_bed(tmp_path_factory):
    require((GEMMA_EXAMPLES / "mouse_hs1940.bed.gz").exists(), "Debian's gemma-doc is not installed")
    folder = tmp_path_factory.mktemp("mouse")
    for name in ("mouse_hs1940.bed", "mouse_hs1940.bim", "mouse_hs1940.fam"):
        (folder / name).write_bytes(gzip.decompress((GEMMA_EXAMPLES / f"{name}.gz").read_bytes()))
    return folder / "mouse_hs1940.bed"
