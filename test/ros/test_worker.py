"""The order in which the planning thread does its work. None of this needs ROS."""

import queue
import threading
import weakref

import pytest

from robust_planner.ros.worker import Job, Worker
from robust_planner.session import NoGridError

PATIENCE = 30


class Bench:
    """A worker that is held in its first job until `release` is set."""

    def __init__(self):
        self.events, self.release, began = queue.Queue(), threading.Event(), threading.Event()
        self.chore = lambda: None
        self.worker = Worker(self._chore, self.events.put)
        self.worker.submit(Job(lambda _: began.set() or self.release.wait(), lambda *_: None))
        assert began.wait(PATIENCE)

    def _chore(self, _cancel):
        self.events.put("chore")
        self.chore()

    def submit(self, work, **options):
        self.worker.submit(Job(work, lambda outcome, _: self.events.put(str(outcome)), **options))

    def next(self, count):
        return [self.events.get(timeout=PATIENCE) for _ in range(count)]


@pytest.fixture
def bench():
    made = Bench()
    yield made
    made.release.set()
    made.worker.close(PATIENCE)


def test_a_new_grid_is_prepared_first_but_a_stream_of_them_starves_no_job(bench):
    bench.chore = lambda: bench.worker.notify(chore=True)
    bench.submit(lambda _: "first")
    bench.submit(lambda _: "second")
    bench.worker.notify(chore=True)
    bench.release.set()
    assert bench.next(4) == ["chore", "first", "chore", "second"]


def test_a_job_that_waits_for_a_grid_lets_others_pass(bench):
    grids = []

    def needs_grid(_cancel):
        if not grids:
            raise NoGridError
        return grids[0]

    bench.submit(needs_grid, grid_patience=PATIENCE)
    bench.submit(lambda _: "other")
    bench.release.set()
    assert bench.next(1) == ["other"]
    grids.append("planned")
    bench.worker.notify()
    assert bench.next(1) == ["planned"]


def test_a_flood_of_requests_is_refused_beyond_a_limit_and_each_is_answered(bench):
    for _ in range(120):
        bench.submit(lambda _: "planned")
    bench.release.set()
    assert bench.next(120) == ["too many requests are waiting"] * 20 + ["planned"] * 100


def test_a_failed_job_lets_go_of_what_it_worked_on_before_it_is_reported(bench):
    made = []

    def work(_cancel):
        terrain = set()
        made.append(weakref.ref(terrain))
        raise ValueError(len(terrain))

    bench.worker.submit(Job(work, lambda *_: bench.events.put(made[0]())))
    bench.release.set()
    assert bench.next(1) == [None]
