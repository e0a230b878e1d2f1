"""The parts of the Windows build that need no download and no Wine. `tools.windows.walk` tries the whole."""

import os
import subprocess
import sys
import zipfile

import pytest
from PIL import Image

import start
from tools.windows import build, conda, licences, runtime

LAUNCH = start.ROOT / "tools" / "windows" / "launch.py"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def add_library(folder, name, *files):
    record = "".join(f"{file},,\n" for file in files)
    info = {"METADATA": f"Name: {name}\nVersion: 1\nLicense-Expression: MIT\n", "RECORD": record}
    write(folder / f"{name}-1.dist-info", info)
    write(folder, {file: f"the text of {file}" for file in files})


def test_the_icon_is_ours_at_every_size(tmp_path):
    build.draw_icon(tmp_path / "icon.ico")
    with Image.open(tmp_path / "icon.ico") as icon:
        assert {(16, 16), (32, 32), (256, 256)} <= icon.info["sizes"]
        assert icon.getpixel((72, 88)) == (0x0F, 0x66, 0x74, 255)
        assert icon.getpixel((184, 176)) == (0xE6, 0x9F, 0x00, 255)
        assert icon.getpixel((0, 0))[3] == 0


def test_every_licence_is_copied_and_a_library_without_one_stops_the_build(tmp_path):
    libraries = tmp_path / "libraries"
    add_library(
        libraries, "a", "a-1.dist-info/licenses/LICENSE", "a/fonts/LICENSE", "a/licence.py", "a/b.csv"
    )
    assert licences.copy_of_libraries(libraries, tmp_path / "terms") == ["a 1: MIT"]
    assert {path.name for path in (tmp_path / "terms" / "a").iterdir()} == {"LICENSE", "a-fonts-LICENSE"}
    add_library(libraries, "bare", "bare/__init__.py")
    with pytest.raises(SystemExit, match="bare comes with no licence"):
        licences.copy_of_libraries(libraries, tmp_path / "terms")


def test_a_python_that_is_not_the_locked_one_stops_the_build(tmp_path, monkeypatch):
    assert f"\npython={start.ADVISED_PYTHON}." in runtime.PYTHON_LOCK.read_text()
    other = conda.Package("python", "3.13.0", "Python-2.0", "0" * 64, tmp_path)
    monkeypatch.setattr(conda, "for_windows", lambda _: [other])
    with pytest.raises(SystemExit, match="do not match the hashes"):
        runtime.add_python(tmp_path)


def test_bytecode_outlives_the_times_that_unpacking_gives(tmp_path, monkeypatch):
    monkeypatch.setattr(conda, "local_python", lambda _: sys.executable)
    write(tmp_path / "built", {"Lib/part.py": "print('hello')"})
    runtime.compile_bytecode(tmp_path / "built", runtime.LIBRARIES.parent)
    build.write_portable(tmp_path / "built", tmp_path / "portable.zip", quick=True)
    with zipfile.ZipFile(tmp_path / "portable.zip") as archive:
        archive.extractall(tmp_path)
    folder = tmp_path / build.PORTABLE_FOLDER / "Lib"
    os.utime(folder / "part.py", (0, 0))
    (bytecode,) = folder.glob("__pycache__/*")
    shipped = bytecode.read_bytes()
    assert subprocess.check_output([sys.executable, "-E", "-c", "import part"], cwd=folder) == b"hello\n"
    assert bytecode.read_bytes() == shipped and os.fsencode(tmp_path) not in shipped


def launch(folder, cli, **variables):
    """Run the shipped launcher on a stand-in for the app."""
    write(folder, {"gwcore/__init__.py": "", "gwcore/cli.py": cli, "launch.py": LAUNCH.read_text()})
    command = [sys.executable, "-E", folder / "launch.py", "--pause", "--port", "1"]
    environment = {**os.environ, "LOCALAPPDATA": str(folder), **variables}
    return subprocess.run(command, env=environment, input="\n", capture_output=True, text=True)


def test_other_programs_settings_do_not_reach_the_installed_app(tmp_path):
    cli = "import os\ndef main(arguments):\n    print(arguments, list(os.environ))\n    return 0"
    run = launch(tmp_path, cli, PROJ_LIB="x", STREAMLIT_SERVER_ADDRESS="x", PETA_LOKAL_KEEP_DAYS="2")
    assert run.returncode == 0 and run.stdout.startswith("['app', '--port', '1']")
    assert "PETA_LOKAL_KEEP_DAYS" in run.stdout
    assert [word for word in ("PROJ_LIB", "STREAMLIT", "Press Enter") if word in run.stdout] == []


def test_a_damaged_installation_says_so_and_waits(tmp_path):
    run = launch(tmp_path, "import quarantined")
    (log,) = (tmp_path / "peta-lokal" / "Logs").iterdir()
    assert run.returncode == 1 and "Press Enter" in run.stdout
    assert "Pasang ulang" in run.stderr and "Install it again" in run.stderr and str(log) in run.stderr
    assert "quarantined" in log.read_text()
