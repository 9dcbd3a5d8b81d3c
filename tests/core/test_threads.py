"""Work shared between the cores."""

import threading

import pytest

from trilith.core import jit


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(jit, "thread_count", lambda: 2)


def test_calls_share_kept_threads_and_none_is_left_to_hinder_a_fork():
    workers, starts = set(), []

    def work(rows):
        workers.add(threading.current_thread())
        starts.append(rows.start)

    with jit.kept_threads():
        for _ in range(5):
            jit.in_parallel(work, 4, 1)
    assert sorted(starts) == sorted([0, 1, 2, 3] * 5)
    assert len(workers) <= 2
    assert not any(worker.is_alive() for worker in workers)


def test_an_error_in_the_work_is_raised_and_later_work_still_runs():
    with pytest.raises(ZeroDivisionError), jit.kept_threads():
        jit.in_parallel(lambda rows: 1 / rows.start, 2, 1)
    done = []
    jit.in_parallel(lambda rows: jit.in_parallel(done.append, 2, 1), 2, 1)
    assert len(done) == 4
