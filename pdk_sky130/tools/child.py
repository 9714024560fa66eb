"""Run a function in a process of its own, which a time limit ends even inside a library."""

import ctypes
import os
import pickle
import signal
import sys
from collections.abc import Callable
from typing import TypeVar, cast

from neuro130.pdk_sky130.errors import Neuro130Error

_Value = TypeVar("_Value")
_PR_SET_PDEATHSIG = 1


class ChildEnded(Neuro130Error):
    """It crashed or ran out of time."""


def _answer(work: Callable[[], object], timeout_s: float, parent: int) -> bytes:
    for number in (signal.SIGALRM, signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_REAL, timeout_s)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        return b""
    try:
        return pickle.dumps((work(), None))
    except Exception as error:
        return pickle.dumps((None, error))


def in_child(work: Callable[[], _Value], timeout_s: float) -> _Value:
    """What `work` returns or raises. It sees this process's memory, and changes none of it."""
    sys.stdout.flush()
    parent, (reading, writing) = os.getpid(), os.pipe()
    if not (child := os.fork()):
        try:
            os.close(reading)
            with os.fdopen(writing, "wb") as stream:
                stream.write(_answer(work, timeout_s, parent))
        finally:
            os._exit(0)
    os.close(writing)
    try:
        with os.fdopen(reading, "rb") as pipe:
            answer = pipe.read()
    except BaseException:
        os.kill(child, signal.SIGKILL)
        raise
    finally:
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status == -signal.SIGALRM:
        raise ChildEnded(f"did not finish in {timeout_s:g} s")
    if status or not answer:
        raise ChildEnded(f"was killed by signal {-status}" if status else "crashed")
    value, error = pickle.loads(answer)
    if error:
        raise error
    return cast(_Value, value)
