import _thread
import multiprocessing
import signal
import threading
import time
from functools import partial

import pytest

from npvopt.parallel.workers import Threads, open_workers
from npvopt.support.waiting import call_interruptibly


def test_results_come_in_order_and_a_tasks_own_timeout_is_its_error():
    def task(seconds):
        time.sleep(seconds)
        if seconds == 0:
            raise TimeoutError("its own")
        return seconds

    with open_workers(2) as workers:
        results = workers.map(task, [0.3, 0.01, 0])
        assert (next(results), next(results)) == (0.3, 0.01)
        with pytest.raises(TimeoutError, match="its own"):
            next(results)


@pytest.mark.parametrize("wait", [lambda task: list(Threads(2).map(task, range(9))), call_interruptibly])
def test_ctrl_c_does_not_wait_for_a_task(wait, request):
    # A shell starts a background job with Ctrl-C ignored.
    request.addfinalizer(
        partial(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
    )
    started, finished, released = [], [], threading.Event()

    def task(index=0):
        started.append(index)
        if index == 0:
            time.sleep(0.1)
            # Like Ctrl-C on Windows, this sets a flag and wakes no thread that waits on a lock.
            _thread.interrupt_main()
        finished.append(released.wait(10))

    with pytest.raises(KeyboardInterrupt):
        wait(task)
    assert not finished
    released.set()
    time.sleep(0.1)
    assert len(started) <= 2


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_threads_that_have_worked_work_in_a_forked_child():
    workers = Threads(2)
    list(workers.map(time.sleep, [0.05, 0.05]))
    child = multiprocessing.get_context("fork").Process(target=lambda: list(workers.map(abs, [1, 2])))
    child.start()
    child.join(20)
    child.kill()
    assert child.exitcode == 0
