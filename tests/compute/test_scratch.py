import os
import subprocess
import sys
import tempfile

from mmr2.compute.scratch import scratch_file

ABANDONS = """
import os
from mmr2.compute.scratch import scratch_file
scratch_file(os, ".x").write_text("calls")
os._exit(0)
"""


class Owner:
    pass


def test_a_killed_runs_file_is_removed_but_not_a_live_one_or_another_machines(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    first, second = Owner(), Owner()
    live, foreign = scratch_file(first, ".x"), tmp_path / "mmr2-00000000-a.x"
    for path in (live, foreign):
        path.write_text("calls")
    subprocess.run([sys.executable, "-c", ABANDONS], env=os.environ | {"TMPDIR": str(tmp_path)}, check=True)
    assert len(list(tmp_path.iterdir())) == 3
    new = scratch_file(second, ".x")
    assert set(tmp_path.iterdir()) == {live, foreign, new}
    del first, second
    assert list(tmp_path.iterdir()) == [foreign]
