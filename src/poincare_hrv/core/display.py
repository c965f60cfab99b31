"""How results show themselves in a notebook."""

from importlib import import_module


class Displayed:
    """Gives a class the HTML view that ``report/notebook.py`` has for it."""

    def _repr_html_(self) -> str:
        # The import waits until a notebook asks, since the reports build on this class.
        return str(import_module("poincare_hrv.report.notebook").view(self))
