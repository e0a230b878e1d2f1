import os
import subprocess
import sys
import zipfile

import pytest

from gwcore.paths import APP_DIR
from tests.browser.conftest import serve
from tests.browser.steps import coloured, open_example, the_map


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=APP_DIR, check=True
    )
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_adds_one_top_level_name(installed):
    assert [path.name for path in installed.iterdir() if not path.name.endswith(".dist-info")] == ["gwcore"]


def test_the_installed_app_runs_from_any_folder(installed, visit, tmp_path):
    command = ["gwcore", "app", "--no-browser", "--port"]
    variables = {"PYTHONPATH": os.fspath(installed), "XDG_STATE_HOME": os.fspath(tmp_path)}
    with serve(tmp_path, command, cwd=tmp_path, **variables) as url:
        page = visit(url)
        open_example(page, "east-java")
        assert len(coloured(the_map(page))) == 38
        assert page.get_by_role("button", name="Deploy").count() == 0
    log = (tmp_path / "server.log").read_text()
    assert "Network URL" not in log and "External URL" not in log
