import time

import pytest
from threadpoolctl import threadpool_info

from asse_cli.workers import QUEUED_PER_WORKER, Threads, cgroup_quotas, worker_count


def test_results_keep_their_order_and_items_are_taken_as_needed():
    taken = []

    def items():
        for number in range(100):
            taken.append(number)
            yield number

    results = Threads(2).map(lambda number: time.sleep(0.001 * (number % 3)) or number, items())
    assert next(results) == 0
    assert len(taken) == 2 * QUEUED_PER_WORKER
    assert list(results) == list(range(1, 100))


def test_blas_threads_do_not_multiply_with_workers():
    import scipy.linalg  # noqa: F401

    (pools,) = Threads(2).map(lambda _: threadpool_info(), [0])
    assert {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"} == {1}


def test_auto_respects_a_slurm_job(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert (worker_count("auto"), worker_count(3)) == (1, 3)


@pytest.mark.parametrize(
    ("files", "quotas"),
    [
        ({"cpu.max": "150000 100000\n"}, [2]),
        ({"cpu.max": "max 100000\n"}, []),
        ({"cpu/cpu.cfs_quota_us": "400000\n", "cpu/cpu.cfs_period_us": "100000\n"}, [4]),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, []),
    ],
)
def test_a_containers_quota(tmp_path, files, quotas):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert list(cgroup_quotas(tmp_path)) == quotas
