"""Rules of the layout that the import contracts cannot state."""

import ast
import threading

from threadpoolctl import threadpool_info, threadpool_limits

from gwcore.cores import quiet_arithmetic
from gwcore.paths import APP_DIR

SOURCES = [path for folder in ("gwcore", "pages") for path in (APP_DIR / folder).rglob("*.py")]


def test_no_code_uses_another_folders_private_names():
    defined, used = {}, set()
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load):
                used.add((node.attr, path.parent))
            elif isinstance(node, ast.alias):
                used.add((node.name, path.parent))
            elif isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Attribute | ast.Name):
                name = getattr(node, "name", None) or getattr(node, "attr", None) or node.id
                if not isinstance(getattr(node, "ctx", None), ast.Load):
                    defined.setdefault(name, set()).add(path.parent)
    private = {(name, folder) for name, folder in used if name.startswith("_") and not name.endswith("__")}
    assert [(name, folder) for name, folder in private if folder not in defined.get(name, {folder})] == []


def test_blas_is_limited_until_the_last_of_overlapping_fits_ends_and_then_is_as_it_was():
    entered, leave = threading.Event(), threading.Event()

    def other():
        with quiet_arithmetic():
            entered.set()
            leave.wait(10)

    with threadpool_limits(2):
        before, thread = threadpool_info(), threading.Thread(target=other)
        with quiet_arithmetic():
            thread.start()
            entered.wait(10)
        under_the_second = {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}
        leave.set()
        thread.join()
        assert under_the_second == {1}
        assert threadpool_info() == before
