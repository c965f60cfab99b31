"""Imports point one way and form no circle, and each package says what is public."""

import ast
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import poincare_hrv

SOURCE = Path(poincare_hrv.__file__).parent
FILES = sorted(SOURCE.glob("*/**/*.py"))
LAYERS = [
    {"core"},
    {"algorithms"},
    {"filters", "preprocessing", "indices"},
    {"signals"},
    {"io"},
    {"datasets", "selection"},
    {"extraction"},
    {"cohort", "models"},
    {"analysis"},
    {"plot"},
    {"report"},
    {"workflows"},
    {"cli"},
]
HEIGHT = {folder: height for height, layer in enumerate(LAYERS) for folder in layer}


def package_of(path):
    return ".".join(path.parent.relative_to(SOURCE.parent).parts)


MODULES = {f"{package_of(path)}.{path.stem}".removesuffix(".__init__"): path for path in FILES}


def nodes(path, kind):
    return [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, kind)]


def test_each_folder_imports_only_from_lower_ones():
    imports = set()
    for path in FILES:
        for node in nodes(path, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package_of(path))
            root, other = f"{module}.{node.names[0].name}".split(".")[:2]
            own = path.relative_to(SOURCE).parts[0]
            if root == "poincare_hrv" and other not in (own, "__version__"):
                imports.add((own, other))
    assert ("cli", "workflows") in imports
    assert {(own, other) for own, other in imports if HEIGHT[other] >= HEIGHT[own]} == set()


@pytest.mark.parametrize("name", sorted({package_of(path) for path in FILES}))
def test_each_package_lists_what_is_public(name):
    package = import_module(name)
    assert all(hasattr(package, public) for public in vars(package)["__all__"])


def test_the_top_level_lists_just_what_its_packages_export():
    exported = (import_module(f"poincare_hrv.{each}").__all__ for each in poincare_hrv._EXPORTING)
    assert set(vars(poincare_hrv)["__all__"]) == {name for names in exported for name in names}


def imported_modules(path):
    """Yield what a file imports, also inside functions or only for type checking."""
    for node in nodes(path, ast.ImportFrom):
        module = resolve_name("." * node.level + (node.module or ""), package_of(path))
        for alias in node.names:
            yield f"{module}.{alias.name}" if f"{module}.{alias.name}" in MODULES else module


def test_no_modules_import_each_other_in_a_circle():
    graph = {name: set(imported_modules(path)) - {name} for name, path in MODULES.items()}
    assert "poincare_hrv.models.cautions" in graph["poincare_hrv.models.model"]
    TopologicalSorter(graph).prepare()  # raises CycleError


def test_no_private_name_of_a_library_is_imported():
    imported = [
        f"{node.module}.{alias.name}"
        for path in FILES
        for node in nodes(path, ast.ImportFrom)
        for alias in node.names
        if not node.level
    ]
    assert "sklearn.pipeline.Pipeline" in imported
    assert [name for name in imported if "._" in name] == []


def test_no_template_of_a_message_is_an_f_string():
    """A user's text in it could hold braces."""
    position = {"Message": 0, "Note": 1}
    templates = [
        node.args[position[node.func.id]]
        for path in FILES
        for node in nodes(path, ast.Call)
        if getattr(node.func, "id", None) in position
    ]
    templates += [
        node.value
        for path in FILES
        for node in nodes(path, ast.Assign)
        if getattr(node.targets[0], "id", None) == "template"
    ]
    assert len(templates) > 100
    assert [ast.unparse(each) for each in templates if isinstance(each, ast.JoinedStr)] == []
