import gc
import os
import signal
import threading
import time

import pytest

from parsers.runtime import form_cache
from parsers.runtime.garbage_collection import without_garbage_collection


def holds_in_a_child(condition):
    if not (child := os.fork()):
        signal.alarm(20)
        os._exit(0 if condition() else 1)
    return os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize("collecting", [True, False])
def test_a_child_collects_garbage_as_the_program_does_while_another_thread_parses(collecting):
    started, done = threading.Event(), threading.Event()

    @without_garbage_collection()
    def parse():
        started.set()
        done.wait()

    gc.enable() if collecting else gc.disable()
    (thread := threading.Thread(target=parse)).start()
    try:
        started.wait()
        assert not gc.isenabled()
        assert holds_in_a_child(lambda: gc.isenabled() == collecting)
    finally:
        done.set()
        thread.join()
        after = gc.isenabled()
        gc.enable()
    assert after == collecting


def test_a_child_never_waits_for_a_lock_of_another_thread():
    started = threading.Event()

    def fill_a_cache():
        with form_cache._LOCK:
            started.set()
            time.sleep(0.2)

    (thread := threading.Thread(target=fill_a_cache)).start()
    started.wait()
    assert holds_in_a_child(lambda: form_cache._LOCK.acquire(blocking=False))
    thread.join()
