"""Sphinx's settings. The API reference is made from each package's ``__all__``."""

import inspect
from pathlib import Path

import poincare_hrv

project = "poincare-hrv"
release = poincare_hrv.__version__
extensions = ["myst_parser", "sphinx.ext.autosummary", "numpydoc"]
exclude_patterns = ["_build", "_templates"]
html_theme = "pydata_sphinx_theme"
html_title = f"{project} {release}"
html_show_copyright = html_show_sourcelink = False
html_theme_options = {
    "header_links_before_dropdown": 7,
    "navbar_align": "left",
    "navbar_persistent": ["search-button"],
    "show_prev_next": False,
}
html_static_path, html_css_files = ["_static"], ["manual.css"]
# A page outside the three sections has no neighbours to list.
html_sidebars = {page.stem: [] for page in Path(__file__).parent.glob("*.md")}
toc_object_entries_show_parents = "hide"
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_default_options = {
    "members": True,
    # scikit-learn writes these, with links into its own manual.
    "exclude-members": ", ".join(f"set_{name}_request" for name in ("fit", "score", "transform")),
}
numpydoc_show_class_members = False
templates_path = ["_templates"]

SECTIONS = {
    "Recordings and windows": "core",
    "Reading and writing": "io",
    "Filters": "filters",
    "Preprocessors": "preprocessing",
    "Index families": "indices",
    "From recordings to features": "extraction",
    "Selection": "selection",
    "Whole jobs": "workflows",
    "Their inputs": "cohort",
    "Their settings and results": "analysis",
    "Models": "models",
    "Data sets": "datasets",
    "Plots": "plot",
}


def api_reference() -> str:
    """Return the page that lists every public name once, under the path to import it from."""
    page, listed = ["Python API", "=" * 10, ""], set()
    for title, name in SECTIONS.items():
        package = getattr(poincare_hrv, name)
        page += [title, "-" * len(title), "", ".. autosummary::", "   :toctree:", ""]
        for public in package.__all__:
            value = vars(package).get(public)
            if (inspect.isclass(value) or inspect.isfunction(value)) and value not in listed:
                is_on_top = getattr(poincare_hrv, public, None) is value
                page.append(f"   ~poincare_hrv.{'' if is_on_top else name + '.'}{public}")
                listed.add(value)
        page.append("")
    return "\n".join(page)


folder = Path(__file__).parent / "api"
folder.mkdir(exist_ok=True)
(folder / "index.rst").write_text(api_reference(), encoding="utf-8")
