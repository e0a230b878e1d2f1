"""Runs the compiled kernel. It is WebAssembly, so one file serves every system, and it can touch nothing
but the numbers that it is given."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import accumulate
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from gwcore.arrays import Array

try:
    import wasmtime
except (ImportError, OSError, RuntimeError):
    # An office's policy can block its library. The search is then only slower.
    wasmtime = None  # type: ignore[assignment]

KERNEL = Path(__file__).with_name("running.wasm")
# Fixed when the kernel is built, which makes its bounds checks cheap. Only the pages in use are held.
STACK, MEMORY = 2**16, 2**25
_START = 2 * STACK


class Unable(Exception):
    """The kernel cannot run here, or the task does not fit in its memory."""


@cache
def _compiled() -> tuple[wasmtime.Engine, wasmtime.Module] | None:
    if wasmtime is None:
        return None
    config = wasmtime.Config()
    # These would leave signal handlers and threads in the caller's process.
    config.signals_based_traps = config.macos_use_mach_ports = config.parallel_compilation = False
    # Else each machine asks for 4 GB of addresses, which a server may forbid.
    config.memory_reservation, config.memory_guard_size = MEMORY, 0
    engine, code = wasmtime.Engine(config), KERNEL.read_bytes()
    try:
        return engine, wasmtime.Module(engine, code)
    except wasmtime.WasmtimeError:
        # The processor is too old, or the system forbids making code at run time.
        return None


class _Machine:
    """For one thread at a time."""

    def __init__(self, engine: wasmtime.Engine, module: wasmtime.Module) -> None:
        self.store = wasmtime.Store(engine)
        try:
            instance = wasmtime.Instance(self.store, module, [])
        except wasmtime.WasmtimeError as error:
            raise Unable from error
        self.exports: dict[str, Any] = dict(instance.exports(self.store))
        self.memory = np.frombuffer(self.exports["memory"].get_buffer_ptr(self.store), np.uint8)


_idle: SimpleQueue[_Machine] = SimpleQueue()


@contextmanager
def run(
    name: str, result: tuple[tuple[int, ...], type], arrays: list[Array], numbers: list[int], room: int = 0
) -> Iterator[Array]:
    """Lends what one of the kernel's functions writes, which has the shape and type in `result`.

    The function gets its address and those of `arrays`, then `numbers`, then that of `room` spare bytes.
    """
    sizes = [math.prod(result[0]) * np.dtype(result[1]).itemsize, *(array.nbytes for array in arrays)]
    places = list(accumulate(((size + 63) // 64 * 64 for size in sizes), initial=_START + 64))
    if (compiled := _compiled()) is None or places[-1] + room > MEMORY:
        raise Unable
    try:
        machine = _idle.get_nowait()
    except Empty:
        machine = _Machine(*compiled)
    task = np.array([*places[:-1], *numbers, places[-1]], np.uint32)
    for array, place in zip([task, *arrays], [_START, *places[1:-1]], strict=True):
        np.ndarray(array.shape, array.dtype, machine.memory, place)[...] = array
    machine.exports[name](machine.store, _START)
    yield np.ndarray(*result, machine.memory, places[0])
    _idle.put(machine)
