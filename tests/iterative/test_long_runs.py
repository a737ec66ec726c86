"""A run that is stopped, or loses a worker, ends in the same table."""

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import mmr2
from mmr2.progress import listening
from mmr2.relatedness import implicit
from mmr2.scanning.iterative import blocks
from tests.support import frames


@pytest.fixture
def inputs(panel, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCKS_PER_TASK", 1)
    return frames(panel[0], y=panel[1]) | {"engine": "iterative"}


def test_a_stopped_run_resumes(inputs, tmp_path, monkeypatch):
    products, real = [], implicit.ImplicitKinship.times
    monkeypatch.setattr(implicit.ImplicitKinship, "times", lambda *both: products.append(1) or real(*both))
    whole, needed = mmr2.scan(mmr2.load_study(**inputs), loco=True), len(products)

    def stop(label, done, _):
        if (label, done) == ("Chromosomes", 2):
            raise KeyboardInterrupt

    with listening(stop), pytest.raises(KeyboardInterrupt):
        mmr2.scan(mmr2.load_study(**inputs), loco=True, checkpoint=tmp_path)
    with pytest.raises(mmr2.InputError, match=r"cannot be resumed.*engine"):
        mmr2.scan(mmr2.load_study(**inputs | {"engine": "auto"}), loco=True, checkpoint=tmp_path)
    products.clear()
    resumed = mmr2.scan(mmr2.load_study(**inputs), loco=True, checkpoint=tmp_path)
    pd.testing.assert_frame_equal(resumed.table, whole.table, check_exact=True)
    assert len(products) < 0.6 * needed


def test_a_cluster_survives_a_lost_worker(inputs, monkeypatch):
    monkeypatch.setattr(implicit, "TILE_MARKERS", 60)
    expected, lost = mmr2.scan(mmr2.load_study(**inputs), model="K"), []
    options = {"processes": False, "threads_per_worker": 1, "host": "127.0.0.1", "protocol": "tcp"}
    with (
        LocalCluster(n_workers=3, dashboard_address="127.0.0.1:0", scheduler_port=0, **options) as cluster,
        Client(cluster) as client,
    ):

        def lose(label, *_):
            if label in ("Determinant", "Solving markers") and label not in lost:
                held = client.has_what()
                worker = max(held, key=lambda each: len(held[each]))
                # Without retiring it, so that its tiles are not handed on.
                client.sync(cluster.scheduler.remove_worker, worker, stimulus_id="lost")
                lost.append(label)

        with listening(lose):
            found = mmr2.scan(mmr2.load_study(**inputs, client=client), model="K")
        assert len(lost) == 2 and len(client.nthreads()) == 1
    np.testing.assert_allclose(found.table["p_value"], expected.table["p_value"], rtol=1e-3)
