"""Start Peta Lokal on a machine that has only Python.

python start.py                   install if needed, and open the app (options as for `gwcore app`)
python start.py install           only install
python start.py check             say whether this Python can install it
python start.py test              run the tests (options as for pytest)
python start.py bundle windows    build the setup and the portable ZIP (--help for other systems)
"""

# This file must still run under an old Python, if only to say that it is too old.
import hashlib
import os
import platform
import shutil
import struct
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from typing import IO, NamedTuple

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# These keep out the user's PYTHON variables and own libraries, which pip would count as installed.
ISOLATED = ("-E", "-s")
LOCK, DEVELOPMENT_LOCK = "requirements.lock", ".ci/requirements.lock"
# A bundle's wheels, and the file among them that names the system and the Pythons that they are for.
WHEELS, MADE_FOR = "wheels", "made-for.txt"

# What the lock has wheels for.
PYTHONS, ADVISED_PYTHON = ("3.11", "3.12", "3.13", "3.14", "3.15"), "3.13"
SYSTEMS = ("windows", "macos-arm", "macos-intel", "linux", "linux-arm")
OLDEST_MACOS, OLDEST_GLIBC = 14, (2, 28)
INSTALLERS = {
    "windows": "https://www.python.org/ftp/python/3.13.9/python-3.13.9-amd64.exe",
    "macos": "https://www.python.org/ftp/python/3.13.9/python-3.13.9-macos11.pkg",
}
# The longest path that Windows takes, and the longest that the libraries add to this folder's.
PATH_LIMIT, DEEPEST = 259, 170
NEEDED_GB = 1.5
# The exit statuses of `probe`, by which the launcher chooses among the Pythons that it finds.
FIT, UNFIT = 40, 41

TEXTS = {
    "version": (
        "This is Python {python}. Peta Lokal needs Python {first} to {last}.",
        "Ini Python {python}. Peta Lokal memerlukan Python {first} sampai {last}.",
    ),
    "32-bit": (
        "This Python is 32-bit, and the libraries pyarrow and pyogrio exist only for 64-bit.",
        "Python ini 32-bit, sedangkan pustaka pyarrow dan pyogrio hanya tersedia untuk 64-bit.",
    ),
    "32-bit system": (
        "This Windows is 32-bit, and Peta Lokal needs 64-bit Windows. Use another computer.",
        "Windows ini 32-bit, sedangkan Peta Lokal memerlukan Windows 64-bit. Gunakan komputer lain.",
    ),
    "arm": (
        "This Python is for ARM, for which Windows has no pyarrow or pyogrio. Windows 11 also runs "
        "the amd64 one.",
        "Python ini untuk ARM, yang di Windows tidak punya pyarrow dan pyogrio. Windows 11 juga bisa "
        "menjalankan versi amd64.",
    ),
    "build": (
        "The libraries have no wheels for this kind of Python ({build}). Use the ordinary 64-bit one.",
        "Pustaka tidak tersedia untuk jenis Python ini ({build}). Gunakan Python 64-bit yang biasa.",
    ),
    "old system": (
        "This system is too old for the libraries, which need {needed} or later.",
        "Sistem ini terlalu lama untuk pustakanya, yang memerlukan {needed} atau lebih baru.",
    ),
    "installer": (
        "Download and run this installer, then start Peta Lokal again:\n  {address}",
        "Unduh dan jalankan pemasang ini, lalu buka Peta Lokal lagi:\n  {address}",
    ),
    "bundle": (
        "The folder wheels is for {made_for}, but this is {system} with Python {python}. Use that Python, or "
        "make a bundle for this one, or delete the folder wheels to install from the internet.",
        "Folder wheels dibuat untuk {made_for}, sedangkan ini {system} dengan Python {python}. Gunakan "
        "Python itu, atau buat paket untuk yang ini, atau hapus folder wheels untuk memasang dari internet.",
    ),
    "deep": (
        "This folder's path is too long for Windows' limit of 260 characters: it has {length}, and may have "
        "{most}. Move the folder, for example to C:\\PetaLokal, and start again.",
        "Alamat folder ini terlalu panjang untuk batas 260 karakter di Windows: {length} karakter, paling "
        "banyak {most}. Pindahkan foldernya, misalnya ke C:\\PetaLokal, lalu buka lagi.",
    ),
    "space": (
        "The disk is too full: installing needs {needed} GB. Free some space, and start again.",
        "Disk terlalu penuh: pemasangan memerlukan {needed} GB. Kosongkan ruang, lalu buka lagi.",
    ),
    "denied": (
        "Files in {root} could not be written. Close Peta Lokal's other windows; if the folder is read-only, "
        "or an antivirus or OneDrive holds it, copy it to a folder of your own. Then start again.",
        "Berkas di {root} tidak dapat ditulis. Tutup jendela Peta Lokal yang lain; jika folder hanya-baca, "
        "atau ditahan antivirus atau OneDrive, salin ke folder Anda sendiri. Lalu buka lagi.",
    ),
    "busy": (
        "Peta Lokal is already being installed in another window. Wait for that one.",
        "Peta Lokal sedang dipasang di jendela lain. Tunggu sampai selesai.",
    ),
    "venv": (
        "Python could not make its own environment. On Debian or Ubuntu, install the package python3-venv.",
        "Python tidak dapat membuat lingkungannya. Di Debian atau Ubuntu, pasang paket python3-venv.",
    ),
    "online": (
        "Installing. This needs the internet once, for about 300 MB, and takes a few minutes.",
        "Sedang memasang. Ini memerlukan internet sekali saja, sekitar 300 MB, selama beberapa menit.",
    ),
    "offline": (
        "Installing from the folder wheels, with no internet. This takes a few minutes.",
        "Sedang memasang dari folder wheels, tanpa internet. Ini berlangsung beberapa menit.",
    ),
    "network": (
        "The download failed. Check the connection and start again; what has arrived is kept.",
        "Unduhan gagal. Periksa koneksi lalu buka lagi; yang sudah terunduh tetap tersimpan.",
    ),
    "proxy": (
        "The network's proxy or its certificate stopped the download. Check the computer's date, use another "
        "network, or install from a USB stick (docs/install.md).",
        "Proksi jaringan atau sertifikatnya menghentikan unduhan. Periksa tanggal komputer, gunakan jaringan "
        "lain, atau pasang dari flashdisk (docs/install.md).",
    ),
    "damaged": (
        "A library is missing or arrived damaged. From the internet, start again; from a USB stick, copy "
        "the whole folder again.",
        "Ada pustaka yang hilang atau rusak. Jika dari internet, buka lagi; jika dari flashdisk, salin ulang "
        "seluruh foldernya.",
    ),
    "no wheel": (
        "A library named above has no wheel for this computer with Python {python}. Try Python {advised}.",
        "Pustaka yang disebut di atas tidak tersedia untuk komputer ini dengan Python {python}. Coba Python "
        "{advised}.",
    ),
    "unknown": (
        "The installation did not finish. The lines above say why; show them to your IT staff.",
        "Pemasangan belum selesai. Sebabnya ada pada baris di atas; tunjukkan kepada staf TI Anda.",
    ),
}
# pip's words for each cause. A lost connection also ends in "no matching distribution", so the order matters.
SIGNS = (
    ("space", ("no space left", "not enough space", "winerror 112")),
    ("deep", ("long path", "winerror 206")),
    ("denied", ("permission denied", "access is denied", "winerror 5]", "winerror 32]", "read-only file")),
    ("damaged", ("do not match the hashes", "badzipfile", "is invalid")),
    ("proxy", ("certificate_verify_failed", "proxyerror")),
    (
        "network",
        ("connection", "timed out", "timeout", "incompleteread", "incomplete-download", "http error"),
    ),
    ("no wheel", ("no matching distribution",)),
)


class Computer(NamedTuple):
    python: str
    # As `sysconfig.get_platform` gives it: win-amd64, win32, linux-x86_64.
    build: str
    # The processor's own kind, which on Windows may differ from Python's.
    machine: str
    bits: int = 64
    # The version of macOS or of glibc; empty elsewhere, and on a Linux without glibc.
    release: "tuple[int, ...]" = ()
    # Neither PyPy nor free-threaded.
    ordinary: bool = True
    long_paths: bool = False

    @property
    def system(self) -> str:
        """One of SYSTEMS, or empty."""
        if self.build.startswith("macosx"):
            return "macos-arm" if self.machine == "arm64" else "macos-intel"
        linux = {"linux-x86_64": "linux", "linux-aarch64": "linux-arm"} if self.release else {}
        return {"win-amd64": "windows", **linux}.get(self.build, "")


def this_computer() -> Computer:
    long_paths = False
    if sys.platform == "win32":
        import winreg

        try:
            with winreg.OpenKey(
                winreg.HKEY_LOCAL_MACHINE, r"SYSTEM\CurrentControlSet\Control\FileSystem"
            ) as key:
                long_paths = winreg.QueryValueEx(key, "LongPathsEnabled")[0] == 1
        except OSError:
            pass
    release = platform.mac_ver()[0] or (platform.libc_ver()[1] if sys.platform == "linux" else "")
    return Computer(
        "{}.{}".format(*sys.version_info),
        sysconfig.get_platform(),
        platform.machine().lower(),
        8 * struct.calcsize("P"),
        tuple(int(part) for part in release.split(".")[:2] if part.isdigit()),
        sys.implementation.name == "cpython" and not sysconfig.get_config_var("Py_GIL_DISABLED"),
        long_paths,
    )


def say(computer: Computer, *keys: str, **values: object) -> str:
    """Indonesian first, then English."""
    known = {
        **computer._asdict(),
        "system": computer.system,
        "first": PYTHONS[0],
        "last": PYTHONS[-1],
        "advised": ADVISED_PYTHON,
        "root": ROOT,
        "length": len(str(ROOT)),
        "most": PATH_LIMIT - DEEPEST,
        "needed": NEEDED_GB,
        **values,
    }
    return "\n\n".join("\n".join(TEXTS[key][lang].format(**known) for key in keys) for lang in (1, 0))


def python_problem(computer: Computer) -> str:
    """Why the locked libraries cannot be installed for this Python; empty if they can."""
    windows, mac = computer.build.startswith("win"), computer.build.startswith("macosx")
    address = INSTALLERS["windows" if windows else "macos"]
    remedy = ["installer"] if windows or mac else []
    if windows and computer.machine == "x86":
        return say(computer, "32-bit system")
    for fault, key in (
        (computer.bits < 64, "32-bit"),
        (computer.build == "win-arm64", "arm"),
        (computer.python not in PYTHONS, "version"),
        (not (computer.ordinary and computer.system), "build"),
    ):
        if fault:
            return say(computer, key, *remedy, address=address)
    # Some Pythons are told that every macOS after 10 is 10.16.
    if mac and computer.release < (OLDEST_MACOS,) and computer.release != (10, 16):
        return say(computer, "old system", needed=f"macOS {OLDEST_MACOS}")
    if computer.system.startswith("linux") and computer.release < OLDEST_GLIBC:
        return say(computer, "old system", needed="glibc {}.{}".format(*OLDEST_GLIBC))
    if (ROOT / WHEELS / MADE_FOR).exists():
        system, *pythons = (ROOT / WHEELS / MADE_FOR).read_text(encoding="utf-8").split()
        if system != computer.system or computer.python not in pythons:
            remedy = remedy if system == computer.system and ADVISED_PYTHON in pythons else []
            made_for = f"{system}, Python {'/'.join(pythons)}"
            return say(computer, "bundle", *remedy, made_for=made_for, address=address)
    return ""


def folder_problem(computer: Computer) -> str:
    if computer.system == "windows" and not computer.long_paths and len(str(ROOT)) + DEEPEST > PATH_LIMIT:
        return say(computer, "deep")
    if not any(HOME.glob("installed-*")) and shutil.disk_usage(ROOT).free < NEEDED_GB * 1e9:
        return say(computer, "space")
    return ""


def cause(output: str, offline: bool) -> str:
    """The key of the text for a failed run of pip."""
    text = output.lower()
    found = next((key for key, signs in SIGNS if any(sign in text for sign in signs)), "unknown")
    if found == "no wheel" and offline:
        return "damaged"
    # An index that offers no version at all was not reached.
    return "network" if found == "no wheel" and "from versions: none" in text else found


def _works(*arguments: str) -> bool:
    command = [str(PYTHON), *ISOLATED, *arguments]
    try:
        return subprocess.run(command, capture_output=True, cwd=ROOT).returncode == 0
    except OSError:
        return False


def _pip(computer: Computer, *arguments: str, offline: bool) -> None:
    source = ["--no-index", "--find-links", WHEELS] if offline else ["--retries", "6", "--timeout", "60"]
    command = [str(PYTHON), *ISOLATED, "-m", "pip", "install", "--disable-pip-version-check"]
    command += [*source, *arguments]
    lines = []
    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="ascii", errors="ignore"
    ) as process:
        for line in process.stdout or ():
            lines.append(line)
            if not line.startswith(("Requirement already", "Ignoring")):
                print(line, end="", flush=True)
    if process.returncode:
        # Further up may stand troubles that a retry overcame.
        sys.exit("\n" + say(computer, cause("".join(lines[-15:]), offline)))


def _hold(file: "IO[str]") -> None:
    """Raises OSError if another process holds the file. The system lets go when this one ends."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _stamp(*locks: str) -> Path:
    wanted = b"".join((ROOT / name).read_bytes() for name in (*locks, "pyproject.toml")) + bytes(ROOT)
    return HOME / ("installed-" + hashlib.sha256(wanted).hexdigest()[:16])


def _install(computer: Computer, development: bool) -> None:
    if not (_works("-m", "pip", "--version") and _works("start.py", "check")):
        try:
            venv.create(HOME, clear=True, with_pip=True, symlinks=os.name != "nt")
        except (subprocess.CalledProcessError, SystemExit):
            sys.exit(say(computer, "venv"))
    offline = (ROOT / WHEELS).is_dir()
    print(say(computer, "offline" if offline else "online"), flush=True)
    # An installation that stops halfway must not pass for an earlier one.
    for stamp in HOME.glob("installed-*"):
        stamp.unlink()
    _pip(computer, "--require-hashes", "--only-binary", ":all:", "--no-deps", "-r", LOCK, offline=offline)
    _pip(computer, "--no-index", "--no-deps", "--no-build-isolation", "-e", ".", offline=False)
    # matplotlib lists the computer's fonts once, which is better waited for now than at the first map.
    _works("-c", "import matplotlib.font_manager")
    # pip has done this for the libraries only.
    _works("-m", "compileall", "-q", "gwcore", "pages")
    _stamp(LOCK).touch()
    if development:
        _pip(computer, "--prefer-binary", "--no-deps", "-r", DEVELOPMENT_LOCK, offline=False)
        _stamp(LOCK, DEVELOPMENT_LOCK).touch()


def prepare(computer: Computer, development: bool = False) -> None:
    """Once installed, a start needs no network until the lock changes."""
    if _stamp(LOCK, *[DEVELOPMENT_LOCK] * development).exists() and _works("-c", ""):
        return
    problem = python_problem(computer) or folder_problem(computer)
    if problem:
        sys.exit(problem)
    try:
        with (ROOT / ".venv.busy").open("a") as file:
            try:
                _hold(file)
            except (BlockingIOError, PermissionError):
                sys.exit(say(computer, "busy"))
            except OSError:
                pass  # Some network drives have no locks.
            _install(computer, development)
    except OSError as error:
        sys.exit(f"{error}\n\n" + say(computer, "space" if cause(str(error), False) == "space" else "denied"))


def main(arguments: "list[str]") -> int:
    computer, task = this_computer(), "".join(arguments[:1])
    if task == "check":
        problem = python_problem(computer)
        print(problem or f"Python {computer.python}, {computer.system}: OK")
        return 1 if problem else 0
    if task == "probe":
        return UNFIT if python_problem(computer) else FIT
    prepare(computer, development=task == "test")
    if task == "install":
        return 0
    module = {"test": "pytest", "bundle": "tools.bundle"}.get(task)
    command = [module, *arguments[1:]] if module else ["gwcore", "app", *arguments]
    return subprocess.call([str(PYTHON), *ISOLATED, "-m", *command], cwd=ROOT)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
