"""Lists what is public in the installed release, as docs/contributing.md defines it.

python tests/surface.py > tests/released/VERSION.txt
"""

import inspect
from importlib import import_module

import poincare_hrv

PACKAGES = ("poincare_hrv", "poincare_hrv.datasets", "poincare_hrv.plot")
#: What a user's own family or filter is built from.
BASES = [
    "core.compiled:kernel",
    "core.points:points",
    "core.points:value_range",
    "indices.base:Column",
    "indices.base:IndexFamily",
    "filters.base:BaseFilter",
    "preprocessing.base:BasePreprocessor",
]
#: The classes that a pickle of a public object names besides the public ones.
PICKLED = [
    "core.spans:Span",
    "analysis.overview:Cleaning",
    "extraction.extractor:Extraction",
    "indices.union:FeatureUnion",
    "core.covariates:CovariateEncoder",
    "models.fingerprints:Fingerprints",
    "models.learner:NormalScores",
    "models.predictors:PlainForest",
    "models.predictors:PlainBoosting",
    "models.predictors:PlainCalibrated",
    "models.predictors:PlainLinear",
    "models.predictors:PlainSVM",
    "models.predictors:PlainScaledTarget",
    "cohort.settings:DefaultBeats",
    "core.notes:Message",
    "core.notes:Note",
    "core.notes:Option",
    "core.notes:Wording",
    "models.cautions:TrainingProfile",
    "analysis.comparison.subjects:SubjectTable",
]


def parameters(value):
    """Names in order; "*" comes before those that only take a keyword, "=" marks a default."""
    try:
        found = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        {p.KEYWORD_ONLY: "*", p.VAR_POSITIONAL: "...", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        + p.name
        + "=" * (p.default is not p.empty)
        for p in found
    ]


def _described(module, name):
    """Yield a line for a name, and one for each of a class's own members."""
    value = getattr(import_module(module), name)
    found = {name: value}
    if inspect.isclass(value):
        ours = [each for each in value.__mro__ if each.__module__.startswith("poincare_hrv")]
        members = {key for each in ours for key in vars(each) if not key.startswith(("_", "set_"))}
        found |= {f"{name}.{key}": getattr(value, key, None) for key in sorted(members)}
    for path, each in found.items():
        is_ours = inspect.isfunction(each) or (each is value and not hasattr(each, "__members__"))
        yield " ".join([f"name {module}:{path}", *(parameters(each) if is_ours else [])])


def _lines():
    from poincare_hrv.cli import main

    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            yield from _described(package.__name__, name)
            yield f"name {getattr(package, name).__module__}:{name}"  # as a pickle spells it
    for place in BASES:
        yield from _described(*f"poincare_hrv.{place}".split(":"))
    yield from (f"name poincare_hrv.{place}" for place in PICKLED)
    for name, command in main.commands.items():
        flags = [flag for each in command.params for flag in each.opts if flag.startswith("-")]
        yield " ".join(["command", name, *flags])
    yield from (f"column {name}" for name in poincare_hrv.describe_features().index)


if __name__ == "__main__":
    print(*_lines(), sep="\n")
