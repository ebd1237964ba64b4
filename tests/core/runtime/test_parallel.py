"""Threads, progress and cancel."""

import threading
import time

import numpy as np
import pytest

from variolith.core.errors import Cancelled
from variolith.core.progress import Progress
from variolith.core.runtime.first_call import Guarded
from variolith.core.runtime.parallel import map_ordered, uninterrupted


def test_results_come_in_order_and_few_are_held():
    started, shown = [], []

    def task(item, part):
        started.append(item)
        part.advance(1)
        return item

    for item, result in enumerate(map_ordered(task, range(50), 3, Progress(shown.append))):
        assert result == item and len(started) <= item + 4
    assert shown == sorted(shown) and shown[-1] == pytest.approx(1)


def test_cancel_does_not_wait_for_a_step_that_cannot_stop():
    running, release = threading.Event(), threading.Event()
    with pytest.raises(Cancelled):
        uninterrupted(
            lambda: (running.set(), release.wait(60)), Progress(is_cancelled=running.is_set)
        )
    release.set()


def test_a_failure_stops_the_other_tasks():
    began, stopped = threading.Event(), threading.Event()

    def task(item, part):
        if item == 0:
            began.wait(60)
            raise KeyError
        began.set()
        try:
            while not stopped.wait(0.001):
                part.check()
        finally:
            stopped.set()

    with pytest.raises(KeyError):
        list(map_ordered(task, range(2), 2, Progress()))
    assert stopped.wait(60)


def test_a_kernel_meets_each_new_type_of_argument_on_one_thread_alone():
    inside, alone, both = [], [], threading.Barrier(2)

    def compiled(array):
        if f"{array.dtype} typed" in inside:
            return both.wait(10)  # Later calls do run side by side.
        inside.append(str(array.dtype))
        time.sleep(0.05)
        alone.append(inside.count(str(array.dtype)) == 1)
        return inside.append(f"{array.dtype} typed")

    guarded = Guarded(compiled)
    for kind in (float, int):
        list(map_ordered(lambda each, _: guarded(each), [np.zeros(1, kind)] * 3, 3, Progress()))
    assert alone == [True, True]
