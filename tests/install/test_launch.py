"""`gwcore app`, as a real process on this computer's loopback."""

import asyncio
import re
import signal
import site
import socket
import subprocess
import sys
import threading
import tomllib
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psutil
import pytest
from websockets.asyncio.client import connect
from websockets.exceptions import InvalidStatus

from gwcore.cli import main
from gwcore.launch import launcher, network, records, server
from gwcore.paths import APP_DIR
from pages.shell import early_imports

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals and folders")
COMMAND = [sys.executable, "-E", "-m", "gwcore", "app"]


@pytest.fixture(autouse=True)
def logs(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "Ána Sari"))
    return tmp_path / "Ána Sari" / "peta-lokal" / "log"


@contextmanager
def launched(*flags):
    """The launcher's process and its server's port."""
    command = [*COMMAND, "--no-browser", *flags]
    with subprocess.Popen(
        command, cwd=APP_DIR, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
    ) as process:
        try:
            line = next(line for line in process.stdout if "Peta Lokal is at" in line)
            yield process, int(re.search(r":(\d+)", line)[1])
        finally:
            process.terminate()
            process.communicate(timeout=30)


def admits(port, host, origin=None, **headers):
    """Whether our server gives a session to a browser that calls it by this name."""

    async def knock():
        with socket.create_connection(("127.0.0.1", port)) as line:
            address = f"ws://{host}/_stcore/stream"
            options = {"origin": origin or f"http://{host}", "additional_headers": headers}
            async with connect(address, sock=line, proxy=None, **options):
                pass

    try:
        # In a thread of its own, since the browser tests leave an event loop running in this one.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, knock()).result()
    except InvalidStatus:
        return False
    return True


def test_a_launch_from_start_to_crash(tmp_path, logs, monkeypatch):
    (tmp_path / "streamlit.py").write_text("raise SystemExit('the library of another project')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PYTHONHOME", str(tmp_path))
    monkeypatch.setenv("BROWSER", f"sh -c 'echo %s > {tmp_path}/opened'")
    usual_port = network.free_port("localhost")
    with socket.create_server(("127.0.0.1", usual_port)), launched() as (process, port):
        assert port != usual_port
        assert admits(port, f"localhost:{port}") and admits(port, f"127.0.0.1:{port}")
        assert not admits(port, f"peta.example:{port}")
        assert admits(port, "peta.example", "https://peta.example", **{"X-Forwarded-User": "sari"})
        assert not (tmp_path / "opened").exists()

        second = subprocess.run(COMMAND, cwd=APP_DIR, capture_output=True, text=True, timeout=60)
        assert second.returncode == 0 and "sudah berjalan" in second.stdout
        assert (tmp_path / "opened").read_text() == f"http://localhost:{port}\n"

        psutil.Process(process.pid).children()[0].send_signal(signal.SIGSEGV)
        said = process.stdout.read()
        assert process.wait() == 1
    (log,) = logs.iterdir()
    assert "berhenti mendadak" in said and "stopped unexpectedly" in said and str(log) in said
    assert "Segmentation fault" in log.read_text() and "status -11" in log.read_text()


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGTERM, 0), (signal.SIGKILL, -signal.SIGKILL)])
def test_the_server_ends_with_its_launcher(stop, status):
    with launched("--port", "0") as (process, port):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert direct.open(f"http://localhost:{port}/_stcore/health").read() == b"ok"
        (child,) = psutil.Process(process.pid).children()
        process.send_signal(stop)
        assert process.wait(30) == status
        if child.is_running():
            child.wait(30)
    assert not network.is_taken("127.0.0.1", port)


def test_a_server_that_cannot_start_leaves_its_reason(logs, monkeypatch, capsys):
    monkeypatch.setattr(server, "command", lambda *_: [sys.executable, "-c", "import quarantined"])
    for _ in range(2):
        assert main(["app", "--no-browser", "--port", "0"]) == 1
    assert "could not start" in capsys.readouterr().err
    assert "No module named 'quarantined'" in min(logs.iterdir()).read_text()


def test_a_crash_is_told_though_another_process_holds_the_servers_output(tmp_path, monkeypatch, capsys):
    script = f"sleep 600 & echo $! > {tmp_path}/pid; echo {server.LISTENING}1; exit 3"
    monkeypatch.setattr(server, "command", lambda *_: ["sh", "-c", script])
    monkeypatch.setattr(server, "_SECONDS_FOR_LAST_WORDS", 0.5)
    assert main(["app", "--no-browser", "--port", "0"]) == 1
    psutil.Process(int((tmp_path / "pid").read_text())).kill()
    assert "(code 3)" in capsys.readouterr().err


def test_a_port_that_is_taken_during_the_start_is_given_up(monkeypatch, capsys):
    rivals = []

    def command(address, port):
        if rivals:
            return [sys.executable, "-c", f"print('{server.LISTENING}{port}')"]
        rivals.append(socket.create_server(("127.0.0.1", port)))
        return [sys.executable, "-c", "exit(1)"]

    monkeypatch.setattr(server, "command", command)
    assert main(["app", "--no-browser"]) == 0
    with rivals[0] as rival:
        said = capsys.readouterr().out
        assert "Peta Lokal is at" in said and f":{rival.getsockname()[1]}" not in said


def test_a_port_that_was_asked_for_is_never_swapped(capsys):
    with socket.create_server(("127.0.0.1", 0)) as rival:
        port = rival.getsockname()[1]
        assert main(["app", "--port", str(port)]) == 1
    assert f"Port {port} is in use" in capsys.readouterr().err
    assert main(["app", "--port", "70000"]) == 1
    assert "no port 70000" in capsys.readouterr().err


def test_a_second_launch_waits_for_one_that_is_starting(tmp_path):
    first = records.Seat(tmp_path, "same")
    first.publish("http://localhost:1 of a launch that was killed")
    with first.claim() as holder:
        assert holder is None
        threading.Timer(0.1, first.publish, ["http://localhost:2"]).start()
        with records.Seat(tmp_path, "same").claim() as holder:
            assert holder == "http://localhost:2"
        with records.Seat(tmp_path, "another").claim() as holder:
            assert holder is None


def test_another_work_folder_is_another_app(monkeypatch):
    request = launcher.Request("localhost", None, opens_browser=True)
    before = request.identity
    monkeypatch.setenv("PETA_LOKAL_WORK_DIR", "elsewhere")
    assert request.identity != before


def test_only_the_latest_logs_are_kept(tmp_path):
    for day in range(10, 25):
        (tmp_path / f"2020-01-{day}.log").touch()
    records.new_log(tmp_path).touch()
    assert len(list(tmp_path.iterdir())) == 10 and min(tmp_path.iterdir()).name == "2020-01-16.log"


def test_an_account_with_no_home_can_launch(tmp_path, monkeypatch):
    (tmp_path / "a file").touch()
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "a file"))
    with records.records_folder() as folder:
        assert folder.is_dir()


def test_host_names_are_limited_on_loopback_alone():
    def names(address):
        return [flag.split("=")[1] for flag in server.command(address, 1) if "allowedHosts" in flag]

    settings = tomllib.loads((APP_DIR / ".streamlit" / "config.toml").read_text())
    assert settings["server"]["allowedHosts"] == ["localhost", "127.0.0.1", "::1"]
    assert set(names("127.0.0.2")) == {"localhost", "127.0.0.1", "::1", "127.0.0.2"}
    assert names("0.0.0.0") == ["*"]


def test_the_users_libraries_are_let_in_only_if_the_app_is_among_them(tmp_path, monkeypatch):
    monkeypatch.setattr(site, "ENABLE_USER_SITE", True)
    monkeypatch.setattr(site, "getusersitepackages", lambda: str(tmp_path))
    (tmp_path / "numpy-1.0.dist-info").mkdir()
    assert {"-E", "-s"} <= set(server.command("localhost", 1))
    (tmp_path / "gwcore-1.0.dist-info").mkdir()
    assert "-s" not in server.command("localhost", 1)


@pytest.mark.parametrize("script", ["app.py", "pages/maps.py"])
def test_a_script_waits_for_the_early_imports_whatever_its_thread_is_called(script, monkeypatch):
    imported = threading.Event()
    monkeypatch.setattr(early_imports, "_imported", imported)
    steps = []

    def run(path):
        sys.setprofile(early_imports._hold_scripts)
        exec(compile("steps.append(path)", str(APP_DIR / path), "exec"), {"steps": steps, "path": path})

    threads = [threading.Thread(target=run, args=[path]) for path in (script, "a/library.py")]
    for thread in threads:
        thread.start()
    threads[1].join()
    threads[0].join(0.1)
    assert steps == ["a/library.py"]
    imported.set()
    threads[0].join()
    assert steps == ["a/library.py", script]
