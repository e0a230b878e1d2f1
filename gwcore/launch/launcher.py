"""One launch of the app, from the choice of a port to the message after a crash."""

from __future__ import annotations

import os
import sys
import textwrap
import threading
import webbrowser
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from gwcore._version import __version__
from gwcore.launch import network, records, server
from gwcore.messages import LANGUAGES, Message
from gwcore.paths import APP_DIR

_FAILED = 1
# A console breaks longer lines in the middle of a word.
_COLUMNS = 79
_HIGHEST_PORT = 65_535
# Windows' own faults have statuses from here, and are known by their hexadecimal form.
_WINDOWS_FAULTS = 0x80000000


@dataclass(frozen=True)
class Request:
    """What the user asked for. A port of None is the first free one."""

    address: str
    port: int | None
    opens_browser: bool

    @property
    def identity(self) -> str:
        """Equal for two launches that one server can answer."""
        variables = sorted(item for item in os.environ.items() if item[0].startswith("PETA_LOKAL_"))
        return repr((APP_DIR, self.address, self.port, variables))


def launch(address: str | None, port: int | None, opens_browser: bool) -> int:
    """Run the app until it is stopped, or open the one that is running. Returns the exit status."""
    port_variable = os.environ.get("STREAMLIT_SERVER_PORT", "")
    if port is None and port_variable.isdecimal():
        port = int(port_variable)
    address = address or os.environ.get("STREAMLIT_SERVER_ADDRESS") or server.settings()["address"]
    request = Request(str(address), port, opens_browser and _has_screen())
    with records.records_folder() as folder:
        seat = records.Seat(folder, request.identity)
        with seat.claim() as running_url:
            if running_url:
                _say(Message("launch.running", url=running_url))
                if request.opens_browser:
                    _open_browser(running_url)
                return 0
            if problem := _listening_problem(request):
                _complain(problem)
                return _FAILED
            return _serve(request, seat, records.new_log(folder))


def _has_screen() -> bool:
    """Without one, a browser would open inside the terminal."""
    if os.environ.get("STREAMLIT_SERVER_HEADLESS", "").lower() in ("true", "1"):
        return False
    if sys.platform != "linux":
        return True
    return any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))


def _open_browser(url: str) -> None:
    # The URL is on the screen too, for a computer on which no browser opens.
    with suppress(webbrowser.Error, OSError):
        webbrowser.open(url)


def _listening_problem(request: Request) -> Message | None:
    port = request.port or 0
    if not 0 <= port <= _HIGHEST_PORT:
        return Message("launch.no_such_port", port=str(port))
    if error := network.bind_error(request.address, 0):
        return Message("launch.no_such_address", address=request.address, cause=str(error))
    # A port that was asked for is not swapped for another, since a proxy may point at it.
    if network.is_taken(request.address, port):
        return Message("launch.port_taken", port=str(port))
    return None


def _serve(request: Request, seat: records.Seat, log_path: Path) -> int:
    if request.opens_browser:
        _say(Message("launch.starting"))
    with log_path.open("ab", buffering=0) as log:
        _note(log, f"Peta Lokal {__version__} in {APP_DIR}\nPython {sys.version} on {sys.platform}")
        run = _run_server(request, seat, log)
        if not run.crashed:
            return 0
        status = hex(run.status) if run.status >= _WINDOWS_FAULTS else str(run.status)
        _note(log, f"The server ended with status {status}")
    if run.listened:
        _complain(Message("launch.crashed", status=status, log=str(log_path)))
    else:
        _complain(Message("launch.did_not_start", status=status, log=str(log_path)))
    return _FAILED


def _run_server(request: Request, seat: records.Seat, log: BinaryIO) -> server.Server:
    def announce(port: int) -> None:
        url = f"http://{network.host_name(request.address)}:{port}"
        seat.publish(url)
        _say(Message("launch.ready", url=url))
        if request.opens_browser:
            # Some browsers hold their caller until they close.
            threading.Thread(target=_open_browser, args=[url], daemon=True).start()

    while True:
        port = request.port
        if port is None:
            port = network.free_port(request.address)
        run = server.Server(request.address, port)
        run.run(log, announce)
        # Another program may take the free port while the server is starting.
        may_move = request.port is None and run.crashed and not run.listened
        if not (may_move and network.is_taken(request.address, port)):
            return run


def _note(log: BinaryIO, text: str) -> None:
    with suppress(OSError):
        log.write(f"{text}\n".encode(errors="replace"))


def _in_both_languages(message: Message) -> str:
    """No language has been chosen yet."""
    text = "".join(f"\n{message.text(lang)}\n" for lang in LANGUAGES)
    return "\n".join(map(_wrap, text.split("\n")))


def _wrap(line: str) -> str:
    is_path = line.startswith(" ")
    if is_path:
        return line
    return textwrap.fill(line, _COLUMNS, break_long_words=False, break_on_hyphens=False)


def _say(message: Message) -> None:
    with suppress(OSError):
        print(_in_both_languages(message), end="", flush=True)


def _complain(message: Message) -> None:
    print(_in_both_languages(message), end="", file=sys.stderr, flush=True)
