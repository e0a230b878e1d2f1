import pandas as pd
import pytest
from hypothesis import settings

from gwcore.paths import ASSETS

pytest_plugins = ["tests.analyses"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def east_java():
    return pd.read_csv(ASSETS / "examples" / "east_java_2015.csv")


@pytest.fixture(autouse=True)
def private_work_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PETA_LOKAL_WORK_DIR", str(tmp_path / "kept-work"))
