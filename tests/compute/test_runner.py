import threading
import time

import pytest

from mmr2.compute.runner import TASK_BUDGET_BYTES, Runner, split


@pytest.mark.parametrize(
    ("task_bytes", "most"), [(1, 8), (TASK_BUDGET_BYTES // 3, 3), (TASK_BUDGET_BYTES, 2)]
)
def test_results_keep_their_order_and_large_tasks_run_few_at_a_time(task_bytes, most):
    def job(start, stop):
        time.sleep(0.002 * (start % 3))
        return start, threading.get_ident()

    results = list(Runner(threads=8).for_tasks(task_bytes).map(job, split(0, 40, 1), "Test"))
    assert [start for start, _ in results] == list(range(40))
    assert len({thread for _, thread in results}) <= most
