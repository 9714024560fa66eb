"""libngspice, held back so that it never runs ahead of the logic simulator.

The logic leads. It posts each change of a source with its time, and then lets ngspice catch up
when it needs a voltage. Nothing is guessed, so nothing has to be undone.
"""

import ctypes
import ctypes.util
import threading
from bisect import bisect_right, insort
from collections.abc import Mapping, Sequence
from ctypes import CFUNCTYPE, POINTER, c_bool, c_char_p, c_double, c_int, c_short, c_void_p
from pathlib import Path
from typing import Any

from neuro130.pdk_sky130.errors import SetupError, ToolError
from neuro130.pdk_sky130.tools.ngspice import SPICEINIT

_CLOSE_S = 1e-14
_FIRST_STEP_S = 0.15e-9  # after a corner of a source: a comparator regenerates in about this time
_Print = CFUNCTYPE(c_int, c_char_p, c_int, c_void_p)
_Exit = CFUNCTYPE(c_int, c_int, c_bool, c_bool, c_int, c_void_p)
_Source = CFUNCTYPE(c_int, POINTER(c_double), c_double, c_char_p, c_int, c_void_p)
_Step = CFUNCTYPE(c_int, c_double, POINTER(c_double), c_double, c_int, c_int, c_int, c_void_p)


class _Vector(ctypes.Structure):
    _fields_ = (
        *(("name", c_char_p), ("kind", c_int), ("flags", c_short)),
        *(("real", POINTER(c_double)), ("complex", c_void_p), ("length", c_int)),
    )


def find_library() -> str:
    if (name := ctypes.util.find_library("ngspice")) is None:
        raise SetupError("ngspice's library is not installed: apt-get install libngspice0")
    return name


class Lockstep:
    """Runs `deck`, which lies in the working folder, once in a process.

    `levels` gives the first volts of each source that the deck marks `external`. `settings` are
    commands that come before it.
    """

    def __init__(
        self,
        deck: Path,
        levels: Mapping[str, float],
        end_s: float,
        step_s: float,
        settings: Sequence[str] = (),
    ) -> None:
        self._log = deck.with_name("ngspice.log")
        self._log.write_text("")
        self._waves = {name.encode(): ([0.0], [volts]) for name, volts in levels.items()}
        self._corners = [0.0]
        self._horizon_s, self._end_s, self._running = 0.0, end_s, True
        self._go, self._paused = threading.Semaphore(0), threading.Semaphore(0)
        # Kept here, since the library holds only their addresses.
        self._hooks = (
            _Print(self._print),
            _Exit(self._exit),
            _Source(self._source),
            _Step(self._step),
        )
        printer, leaver, source, step = self._hooks
        self._library = library = ctypes.CDLL(find_library())
        library.ngGet_Vec_Info.restype = POINTER(_Vector)
        library.ngSpice_Init(printer, None, leaver, None, None, None, None)
        library.ngSpice_Init_Sync(source, None, step, None, None)
        run = (f"source {deck.name}", f"tran {step_s} {end_s}")
        commands = (*SPICEINIT.splitlines(), *settings, *run)
        threading.Thread(target=self._run, args=(commands,), daemon=True).start()
        self._paused.acquire()

    def set(self, source: str, at_s: float, volts: float, edge_s: float) -> None:
        """From `at_s`, which ngspice has not passed, move a source to `volts`."""
        times, values = self._waves[source.encode()]
        if at_s < max(self._horizon_s, times[-1]) - _CLOSE_S:
            raise ValueError(f"{source} changes at {at_s:g} s, which is too early")
        times += at_s, at_s + edge_s
        values += values[-1], volts
        for corner_s in times[-2:]:
            insort(self._corners, corner_s)

    def advance(self, until_s: float) -> None:
        """Raises ToolError if ngspice stops on the way."""
        self._horizon_s = min(until_s, self._end_s)
        if self._running:
            self._go.release()
            self._paused.acquire()
        if self.time_s < self._horizon_s * (1 - 1e-9) - _CLOSE_S:
            raise ToolError(f"ngspice stopped at {self.time_s:g} s of {self._end_s:g} s", self._log)

    @property
    def time_s(self) -> float:
        return self.latest("time")

    def latest(self, vector: str) -> float:
        """At the last time step that ngspice accepted."""
        found = self._library.ngGet_Vec_Info(vector.encode())
        if not found or not found.contents.length:
            raise ToolError(f"ngspice gave no value of {vector}", self._log)
        return float(found.contents.real[found.contents.length - 1])

    def _run(self, commands: tuple[str, ...]) -> None:
        try:
            for command in commands:
                self._library.ngSpice_Command(command.encode())
        finally:
            self._stop()

    def _stop(self) -> None:
        self._running = False
        self._paused.release()

    def _print(self, line: bytes, *_: object) -> int:
        with self._log.open("ab") as log:
            log.write(line + b"\n")
        return 0

    def _exit(self, *_: object) -> int:
        self._stop()
        return 0

    def _source(self, answer: Any, time_s: float, name: bytes, *_: object) -> int:
        times, values = self._waves[name]
        if (after := bisect_right(times, time_s)) == len(times):
            answer[0] = values[-1]
        else:
            share = (time_s - times[after - 1]) / (times[after] - times[after - 1])
            answer[0] = values[after - 1] + share * (values[after] - values[after - 1])
        return 0

    def _step(self, time_s: float, step_s: Any, *others: object) -> int:
        """Before each step: wait at the horizon, and land on it and on every corner."""
        _last_step_s, _redone, _library, place, _user = others
        if place != 0:
            return 0
        while time_s > self._horizon_s - _CLOSE_S and self._horizon_s < self._end_s:
            self._paused.release()
            self._go.acquire()
        after = bisect_right(self._corners, time_s + _CLOSE_S)
        stop_s = min([self._horizon_s, *self._corners[after : after + 1]])
        since_s = time_s - self._corners[after - 1]
        step_s[0] = min(step_s[0], max(_FIRST_STEP_S, 2 * since_s), max(stop_s - time_s, _CLOSE_S))
        return 0
