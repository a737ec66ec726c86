"""Downloads are tested against a server on loopback."""

import gzip
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pandas as pd
import pytest

import mmr2
from tests.support import run


@pytest.fixture
def server(maize_files, tmp_path, monkeypatch):
    (tmp_path / "served").mkdir()
    for path in maize_files.values():
        shutil.copyfile(path, tmp_path / "served" / path.name)
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "served")
    ) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("MMR2_DATA_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("MMR2_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()


def stop(server):
    server.shutdown()
    server.server_close()


def test_files_are_fetched_once(server, maize_files, tmp_path):
    fetched = mmr2.datasets.maize()
    assert fetched == {role: tmp_path / "cache" / path.name for role, path in maize_files.items()}
    assert all(fetched[role].read_bytes() == path.read_bytes() for role, path in maize_files.items())
    stop(server)
    assert mmr2.datasets.maize() == fetched


def test_the_maize_demo(server, tmp_path):
    result = run(
        "demo", "--data", "maize", "--cache", tmp_path / "own", "--no-report", "--out", tmp_path / "out"
    )
    assert result.exit_code == 0 and "simulated" not in result.stdout
    assert len(list((tmp_path / "own").iterdir())) == 4
    assert set(pd.read_csv(tmp_path / "out/models.tsv", sep="\t")["trait"]) == {"EarHT", "dpoll", "EarDia"}


def test_offline_the_error_says_where_to_put_the_files(server, tmp_path):
    stop(server)
    result = run("demo", "--data", "maize", "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert f"put them in {tmp_path / 'cache'}" in result.stderr and "mdp_kinship.txt" in result.stderr


def test_a_changed_download_is_refused_and_not_kept(server, tmp_path):
    (tmp_path / "served/mdp_traits.txt").write_text("changed")
    with pytest.raises(mmr2.InputError, match="checksum is wrong"):
        mmr2.datasets.maize()
    assert not list((tmp_path / "cache").iterdir())


def test_an_edited_file_in_the_cache_is_not_replaced(server):
    traits = mmr2.datasets.maize()["pheno"]
    traits.write_text("my edits")
    with pytest.raises(mmr2.InputError, match="checksum differs"):
        mmr2.datasets.maize()
    assert traits.read_text() == "my edits"


def make_reports(tmp_path, *arguments):
    """On a copy of reports/, whose potato table is emptied first."""
    copy = shutil.copytree(Path(__file__).parents[1] / "reports", tmp_path / "reports")
    (copy / "potato/README.md").write_text("<!-- hits -->\n<!-- end -->")
    done = subprocess.run([sys.executable, copy / "make.py", *arguments], capture_output=True, text=True)
    return done, (copy / "potato/README.md").read_text()


def test_reports_fetch_what_is_public_and_name_what_is_not(server, shared, tmp_path):
    potato = shared / "data/potato"
    shutil.copyfile(potato / "TableS2.csv", tmp_path / "served/TableS2.csv")
    (tmp_path / "served/TableS1.csv").write_bytes(gzip.decompress((potato / "TableS1.csv.gz").read_bytes()))
    done, page = make_reports(tmp_path, "--only", "arabidopsis", "--only", "potato")
    assert done.returncode == 1 and done.stdout == "Made potato.\n", done.stderr
    assert "Cannot make arabidopsis. No public copy of arabidopsis96/phenotypes.tsv" in done.stderr
    assert "| tuber_shape | `c1_8019`" in page
    assert sorted(path.name for path in (tmp_path / "cache").iterdir()) == ["TableS1.csv", "TableS2.csv"]
