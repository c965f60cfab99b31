"""The versions behind a result."""

import platform
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version

from .. import __version__

_LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "numba",
    "scikit-learn",
    "statsmodels",
    "xgboost",
    "xgboost-cpu",
)


def installed_versions() -> dict[str, str]:
    """Return the version of this package, of Python, and of the libraries that compute."""
    versions = {"poincare-hrv": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(PackageNotFoundError):
            versions[library] = version(library)
    return versions
