"""The versions behind a result."""

import platform
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version

from .. import __version__

#: All whose versions are recorded.
LIBRARIES = (
    "poincare-hrv",
    "python",
    "numpy",
    "scipy",
    "pandas",
    "numba",
    "scikit-learn",
    "statsmodels",
    "xgboost",
    "xgboost-cpu",
    "sleepecg",
    "edfio",
    "wfdb",
)


def installed_versions() -> dict[str, str]:
    """Return the version of this package, of Python, and of the libraries that compute."""
    versions = {"poincare-hrv": __version__, "python": platform.python_version()}
    for library in (each for each in LIBRARIES if each not in versions):
        with suppress(PackageNotFoundError):
            versions[library] = version(library)
    return versions
