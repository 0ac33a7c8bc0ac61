import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from helpers import SAMPLES, SHARED

# Test processes already use every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The command collects garbage this seldom too. At the default, it is a twentieth of the suite.
gc.set_threshold(200_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    # A short search keeps the suite quick; .ci/run asks for a longer one.
    max_examples=int(os.environ.get("HYPOTHESIS_EXAMPLES", 10)),
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("COLUMNS", "NO_COLOR", "FORCE_COLOR"):
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture
def shared():
    if not (SHARED / "reference" / "cases.json").exists():
        pytest.skip("the real exams and reference values in ../shared are absent")
    return SHARED


@pytest.fixture
def sample():
    return SAMPLES / "exam.csv"
