"""The compiled kernel, which is kept beside its source so that installing needs no compiler.

python -m tools.kernel write    compile it again after a change of the source
python -m tools.kernel check    the kept file is what the source compiles to
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

from gwcore.solver.scans.wasm_runtime import KERNEL, MEMORY, STACK

# Zig's wheel holds a C compiler. One version always writes the same bytes.
_COMPILER = "ziglang==0.17.1"
_FLAGS = ["-target", "wasm32-freestanding", "-O2", "-msimd128", "-nostdlib", "-s", "-Wall", "-Werror"]
_LINKING = f"-Wl,--no-entry,-z,stack-size={STACK},--initial-memory={MEMORY},--max-memory={MEMORY}"


def compiled() -> bytes:
    """Compile the kernel's source, with a compiler that uv fetches."""
    with_compiler = [
        sys.executable,
        "-m",
        "uv",
        "--quiet",
        "--system-certs",
        "tool",
        "run",
        "--from",
        _COMPILER,
    ]
    source = KERNEL.with_suffix(".c")
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, KERNEL.name)
        command = ["python", "-m", "ziglang", "cc", *_FLAGS, _LINKING, source.name, "-o", str(output)]
        subprocess.run([*with_compiler, *command], cwd=source.parent, check=True)
        return output.read_bytes()


def main(arguments: list[str]) -> str | None:
    """Run a task. Returns what to exit with: an error's text, or None for success."""
    if arguments == ["write"]:
        KERNEL.write_bytes(compiled())
        return None
    if arguments != ["check"]:
        return __doc__
    if compiled() != KERNEL.read_bytes():
        return "Out of date: python -m tools.kernel write"
    return None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
