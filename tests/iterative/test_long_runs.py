"""A run that is stopped, or loses a worker, ends in the same table."""

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import mmr2
from mmr2.compute import memory
from mmr2.models import engine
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


def test_a_checkpoint_is_refused_when_auto_chooses_the_other_engine(inputs, tmp_path, monkeypatch):
    def stop(label, done, _):
        if (label, done) == ("Chromosomes", 2):
            raise KeyboardInterrupt

    study = mmr2.load_study(**inputs | {"engine": "auto"})
    with monkeypatch.context() as short, listening(stop), pytest.raises(KeyboardInterrupt):
        short.setattr(engine, "_FEW_INDIVIDUALS", 0)
        short.setattr(engine, "available_bytes", lambda: 1e6)
        mmr2.scan(study, loco=True, checkpoint=tmp_path)
    with pytest.raises(mmr2.InputError, match=r"differ from it: engine\."):
        mmr2.scan(study, loco=True, checkpoint=tmp_path)


def test_no_step_asks_for_the_memory_of_a_matrix(inputs, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: memory.estimate_bytes(100, markers=360, scans=1))
    found = mmr2.analyze(mmr2.load_study(**inputs), model="K", compare=False, loci=True)
    assert len(found.explanation.loci)
    with pytest.raises(mmr2.InputError, match="GB of memory"):
        mmr2.scan(mmr2.load_study(**inputs | {"engine": "exact"}), model="K")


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
