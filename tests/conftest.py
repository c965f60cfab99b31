"""Fixtures that find real data, and settings for all tests."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from poincare_hrv.core.compiled import Kernel

os.environ.setdefault("MPLBACKEND", "Agg")
# The tests run side by side, so a library's own threads would only get in each other's way.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Whether a test runs machine code must not depend on the tests before it.
Kernel.seconds_uncompiled = 0.0

# Seeded and quick. No deadline, since the first example compiles the kernels.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def _folder(variable):
    if not os.environ.get(variable):
        pytest.skip(f"{variable} is not set")
    return Path(os.environ[variable])


@pytest.fixture(scope="session")
def physionet():
    """The folder of PhysioNet databases."""
    return _folder("POINCARE_HRV_DATA")


@pytest.fixture(scope="session")
def rr_files():
    """The folder of real device files, with its MANIFEST.csv."""
    return _folder("POINCARE_HRV_RR_FILES")


@pytest.fixture(scope="session")
def ecg_files():
    """The folder of real ECG signals."""
    return _folder("POINCARE_HRV_ECG")


@pytest.fixture(scope="session")
def ppg_files():
    """The folder of real pulse waves."""
    return _folder("POINCARE_HRV_PPG")


@pytest.fixture(scope="session")
def kubios_reference():
    """The folder with the series for which Kubios' figures are known."""
    return _folder("POINCARE_HRV_REFERENCE")


@pytest.fixture(scope="session")
def studies():
    """The folder of real cohorts with a design."""
    return _folder("POINCARE_HRV_STUDIES")
