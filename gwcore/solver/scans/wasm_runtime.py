"""Runs the compiled kernel.

It is WebAssembly, so one file serves every system, and it can touch nothing but the numbers that it is given.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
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
# In bytes. They are fixed when the kernel is built, which makes its bounds checks cheap. Only the pages in
# use are held.
STACK = 2**16
MEMORY = 2**25
# The task, which is the list of a function's arguments, lies clear of the stack. The arrays follow it.
_TASK_ADDRESS = 2 * STACK
_TASK_BYTES = 64
_ALIGNMENT = 64


class KernelUnavailable(Exception):
    """The kernel cannot run here, or the task does not fit in its memory."""


@cache
def _compiled() -> tuple[wasmtime.Engine, wasmtime.Module] | None:
    """The kernel in this processor's own code; None if that cannot be had."""
    if wasmtime is None:
        return None
    config = wasmtime.Config()
    # These would leave signal handlers and threads in the caller's process.
    config.signals_based_traps = False
    config.macos_use_mach_ports = False
    config.parallel_compilation = False
    # Else each instance asks for 4 GB of addresses, which a server may forbid.
    config.memory_reservation = MEMORY
    config.memory_guard_size = 0
    engine = wasmtime.Engine(config)
    code = KERNEL.read_bytes()
    try:
        return engine, wasmtime.Module(engine, code)
    except wasmtime.WasmtimeError:
        # The processor is too old, or the system forbids making code at run time.
        return None


class _Instance:
    """A copy of the kernel with its own memory, for one thread at a time."""

    def __init__(self, engine: wasmtime.Engine, module: wasmtime.Module) -> None:
        self._store = wasmtime.Store(engine)
        try:
            instance = wasmtime.Instance(self._store, module, [])
        except wasmtime.WasmtimeError as error:
            raise KernelUnavailable from error
        self._exports: dict[str, Any] = dict(instance.exports(self._store))
        self._memory = np.frombuffer(self._exports["memory"].get_buffer_ptr(self._store), np.uint8)

    def view(self, address: int, shape: tuple[int, ...], dtype: Any) -> Array:
        """The array that lies at this address."""
        return np.ndarray(shape, dtype, self._memory, address)

    def write(self, address: int, array: Array) -> None:
        """Copy an array to this address."""
        self.view(address, array.shape, array.dtype)[...] = array

    def call(self, name: str, task: list[int]) -> None:
        """Call one of the kernel's functions with these arguments."""
        self.write(_TASK_ADDRESS, np.array(task, np.uint32))
        self._exports[name](self._store, _TASK_ADDRESS)


_idle: SimpleQueue[_Instance] = SimpleQueue()


@contextmanager
def run(
    name: str, *, shape: tuple[int, ...], dtype: type, arrays: list[Array], numbers: list[int], room: int = 0
) -> Iterator[Array]:
    """Run one of the kernel's functions, and lend the array of this `shape` and `dtype` that it writes.

    The function gets the address of that array, the addresses of `arrays`, then `numbers`, and last the
    address of `room` spare bytes. The lent array is valid only inside the `with` block.
    """
    result_address = _TASK_ADDRESS + _TASK_BYTES
    free_address = result_address + _aligned(math.prod(shape) * np.dtype(dtype).itemsize)
    addresses = []
    for array in arrays:
        addresses.append(free_address)
        free_address += _aligned(array.nbytes)

    compiled = _compiled()
    if compiled is None or free_address + room > MEMORY:
        raise KernelUnavailable
    try:
        instance = _idle.get_nowait()
    except Empty:
        instance = _Instance(*compiled)

    for address, array in zip(addresses, arrays, strict=True):
        instance.write(address, array)
    instance.call(name, [result_address, *addresses, *numbers, free_address])
    yield instance.view(result_address, shape, dtype)
    _idle.put(instance)


def _aligned(size: int) -> int:
    return math.ceil(size / _ALIGNMENT) * _ALIGNMENT
