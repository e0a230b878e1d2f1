"""Run by the shipped Python during the walk: every module of the app loads, and so does the kernel."""

import importlib
import pkgutil
import sys

import gwcore
from gwcore.solver.scans import wasm_runtime

if __name__ == "__main__":
    for module in pkgutil.walk_packages(gwcore.__path__, "gwcore."):
        if module.name != "gwcore.__main__":
            importlib.import_module(module.name)
    for library in sys.argv[1:]:
        importlib.import_module(library)
    if wasm_runtime._compiled() is None:
        sys.exit("The kernel does not run.")
