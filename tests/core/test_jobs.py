import threading

import pytest

from microstudio.core.parallel import check_stop, in_slabs, run_all, thread_limit
from microstudio.core.progress import Progress, finish, part, step


def test_values_come_in_order_also_from_nested_calls():
    assert run_all(lambda n: sum(run_all(int, range(n))), range(40)) == [n * (n - 1) // 2 for n in range(40)]
    assert in_slabs(lambda start, stop: (start, stop), 10, 4) == [(0, 4), (4, 8), (8, 10)]


def test_a_failure_on_any_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run_all(lambda n: 1 / (n - 17), range(40))


def test_the_thread_limit_reaches_into_steps():
    with thread_limit(1):
        threads = finish(step(Progress(0, ""), run_all, lambda _: threading.get_ident(), range(200)))
    assert len(set(threads)) == 1


def test_a_long_step_keeps_reporting_and_ends_when_its_job_is_closed():
    ended = threading.Event()

    def endless():
        try:
            while not ended.wait(0.001):
                check_stop()
        finally:
            ended.set()

    job = part(step(Progress(0.5, "working"), endless), 0.2, 0.4)
    assert [next(job).done for _ in range(3)] == pytest.approx([0.3] * 3)
    job.close()
    assert ended.is_set()
