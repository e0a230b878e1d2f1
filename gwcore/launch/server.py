"""The server's process: the command that starts it, and what it prints until it ends."""

from __future__ import annotations

import os
import signal
import site
import subprocess
import sys
import threading
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from gwcore.launch import network
from gwcore.paths import APP_DIR

# The server prints this, and then its port, once it listens.
LISTENING = "Listening on port "
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# Windows gives this status to a program that is ended by Ctrl+C or by closing its window.
_CLOSED_ON_WINDOWS = 0xC000013A
_SECONDS_FOR_LAST_WORDS = 3
_ORDERLY_ENDS = (0, -signal.SIGINT, -signal.SIGTERM, _CLOSED_ON_WINDOWS)


def settings() -> dict[str, Any]:
    """The section [server] of the app's settings for Streamlit."""
    text = (APP_DIR / ".streamlit" / "config.toml").read_text(encoding="utf-8")
    return dict(tomllib.loads(text)["server"])


def _is_installed_for_user() -> bool:
    """Whether the app or its libraries were installed with `pip install --user`."""
    if not site.ENABLE_USER_SITE:
        return False
    folder = Path(site.getusersitepackages())
    return any(any(folder.glob(f"{name}-*.dist-info")) for name in ("gwcore", "streamlit"))


def _host_flags(address: str) -> list[str]:
    if os.environ.get("STREAMLIT_SERVER_ALLOWED_HOSTS"):
        return []
    if network.is_local(address):
        names = [*settings()["allowedHosts"], address]
    else:
        # Whoever opens the app to the network reaches it by names that we cannot know.
        names = ["*"]
    return [f"--server.allowedHosts={name}" for name in names]


def command(address: str, port: int) -> list[str]:
    """The server's command line. The user's PYTHON variables and own libraries do not reach it."""
    python = [sys.executable, "-E", "-P", "-u", "-X", "faulthandler"]
    if not _is_installed_for_user():
        python.append("-s")
    # With -E, the server might otherwise find another gwcore than this one, or none.
    package_parent = Path(__file__).resolve().parents[2]
    script = [str(APP_DIR / "pages" / "shell" / "serve.py"), str(package_parent), str(os.getpid())]
    # As flags, the address and the privacy settings outrank any Streamlit settings of the user's.
    flags = [
        f"--server.address={address}",
        f"--server.port={port}",
        "--server.headless=true",
        "--browser.gatherUsageStats=false",
        "--logger.hideWelcomeMessage=true",
        # Streamlit takes itself for its own checkout wherever it lies outside a folder named site-packages.
        "--global.developmentMode=false",
    ]
    return [*python, *script, *flags, *_host_flags(address)]


def _environment() -> dict[str, str]:
    variables = dict(os.environ)
    if variables.get("PETA_LOKAL_WORK_DIR"):
        # The server runs in another folder than this process.
        variables["PETA_LOKAL_WORK_DIR"] = os.path.abspath(variables["PETA_LOKAL_WORK_DIR"])
    return variables


class Server:
    """One run of the server."""

    def __init__(self, address: str, port: int) -> None:
        self.listened = False
        self.status = 0
        self._command = command(address, port)
        self._asked_to_stop = False

    @property
    def crashed(self) -> bool:
        """Whether it ended without being asked to."""
        return not self._asked_to_stop and self.status not in _ORDERLY_ENDS

    def run(self, log: BinaryIO, on_listening: Callable[[int], None]) -> None:
        """Run until it ends, copying what it prints to the screen and the log."""
        process = subprocess.Popen(
            self._command,
            # Streamlit reads .streamlit/config.toml from the working folder.
            cwd=APP_DIR,
            env=_environment(),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
        # The end of its output is no sign of its own end: another process may have inherited the pipe.
        copier = threading.Thread(target=self._copy_output, args=[process, log, on_listening], daemon=True)
        with self._passing_signals(process):
            copier.start()
            self.status = process.wait()
        copier.join(_SECONDS_FOR_LAST_WORDS)

    def _copy_output(
        self, process: subprocess.Popen[str], log: BinaryIO, on_listening: Callable[[int], None]
    ) -> None:
        assert process.stdout is not None
        with process.stdout as output:
            for line in output:
                # Neither a full disk, a closed log nor a closed terminal may stop the app.
                with suppress(OSError, ValueError):
                    log.write(line.encode())
                if line.startswith(LISTENING):
                    self.listened = True
                    on_listening(int(line.removeprefix(LISTENING)))
                    continue
                with suppress(OSError):
                    print(line, end="", file=sys.stderr, flush=True)

    @contextmanager
    def _passing_signals(self, process: subprocess.Popen[str]) -> Iterator[None]:
        def stop(*_: object) -> None:
            if self._asked_to_stop:
                # A second Ctrl+C does not wait for a fit to end.
                process.kill()
            self._asked_to_stop = True
            process.terminate()

        usual_handlers = {number: signal.signal(number, stop) for number in _STOP_SIGNALS}
        try:
            yield
        finally:
            for number, handler in usual_handlers.items():
                signal.signal(number, handler)
