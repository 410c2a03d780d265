"""Jobs are done once, by whichever thread is free, and none outlives a failure."""

import threading
import weakref
from collections import Counter
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pgd.shared_work import Job, finish, for_each, offered, results_of, shared_by

PATIENCE = 60  # seconds; only a test that fails waits so long


@contextmanager
def with_a_busy_helper():
    begun, let_go = threading.Event(), threading.Event()
    with shared_by(2):
        job = Job(lambda: (begun.set(), let_go.wait(PATIENCE)))
        assert begun.wait(PATIENCE)
        try:
            yield
        finally:
            let_go.set()
            job.result()


@given(st.integers(1, 5), st.lists(st.integers(0, 6), max_size=8))
def test_parts_within_parts_are_done_once_and_come_back_in_order(threads, counts):
    done, workers = [], set()

    def of_part(part):
        done.append(part)
        workers.add(threading.get_ident())
        return part

    parts = [[(outer, inner) for inner in range(count)] for outer, count in enumerate(counts)]
    with shared_by(threads):
        assert results_of(lambda inner: results_of(of_part, inner), parts) == parts
    assert Counter(done) == Counter(part for inner in parts for part in inner)
    assert len(workers) <= threads


def test_the_caller_does_what_a_busy_helper_cannot():
    with with_a_busy_helper():
        jobs = [Job(threading.get_ident) for _ in range(3)]
        finish(jobs)
        assert {job.result() for job in jobs} == {threading.get_ident()}


def test_a_busy_helpers_queue_holds_no_field_that_is_done_with():
    with with_a_busy_helper():
        field = np.zeros(4)
        alive = weakref.ref(field)
        for_each(field.fill, [1, 2, 3])
        result = weakref.ref(Job(np.copy, field).result())
        del field
        assert alive() is None and result() is None


def test_a_helper_handles_numpys_errors_as_the_jobs_maker_does():
    done = threading.Event()
    with shared_by(2), np.errstate(over="ignore"):
        job = Job(lambda: (np.geterr()["over"], done.set()))
        assert done.wait(PATIENCE) and job.result()[0] == "ignore"


def test_a_helpers_error_reaches_the_caller_and_ends_the_work():
    caller, failed, done, later = threading.current_thread(), threading.Event(), [], []

    def work(part):
        if threading.current_thread() is not caller:
            later.append(Job(failed.set))  # The only helper has ended its turn once it gets to this.
            raise ValueError("in a helper")
        assert failed.wait(PATIENCE)
        done.append(part)

    with shared_by(2), pytest.raises(ValueError, match="in a helper"):
        for_each(work, range(100))
    assert len(done) <= 1


def test_an_interrupt_waits_for_the_job_at_work_and_drops_the_others():
    begun, interrupted, done = threading.Event(), threading.Event(), []

    class Last(Job):
        def withdraw(self):
            super().withdraw()
            interrupted.set()

    def slow():
        begun.set()
        interrupted.wait(PATIENCE)
        done.append("slow")

    with shared_by(2):
        with pytest.raises(KeyboardInterrupt), offered([Job(slow), Last(done.append, "late")]):
            begun.wait(PATIENCE)
            raise KeyboardInterrupt
        assert done == ["slow"]
    assert done == ["slow"]
