"""The filters, preprocessors and families of an extraction, chosen by key, instance or preset."""

from collections import Counter
from collections.abc import Iterable, Mapping
from inspect import isabstract
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from .. import preprocessing
from ..core.compiled import is_ours
from ..core.notes import in_words
from ..core.parameters import as_list, check_choice
from ..core.recording import Recording
from ..core.species import TIME_SCALES, time_scale
from ..core.transformer import SameShapeTransformer
from ..filters import FILTERS
from ..filters.square import square_for
from ..indices.base import IndexFamily
from ..indices.union import FamilyChoice, make_feature_union
from ..preprocessing.detrend import Detrend

#: Every filter and preprocessor, by key.
STEPS: dict[str, type[SameShapeTransformer]] = {**FILTERS} | {
    each.key: each
    for each in (getattr(preprocessing, name) for name in preprocessing.__all__)
    if isinstance(each, type) and issubclass(each, SameShapeTransformer) and not isabstract(each)
}

StepChoice = str | SameShapeTransformer | Iterable[str | SameShapeTransformer]

PresetChoice = str | Iterable[str] | None


def make_steps(chosen: StepChoice) -> tuple[SameShapeTransformer, ...]:
    """Return new filters and preprocessors; instances are copied, so that they stay as they are."""
    steps = []
    for each in _listed(chosen, SameShapeTransformer, "filter", "BaseFilter"):
        if isinstance(each, str):
            check_choice("filter", each, STEPS)
        steps.append(STEPS[each]() if isinstance(each, str) else clone(each))
    return tuple(steps)


def make_families(chosen: Any) -> tuple[IndexFamily, ...]:
    """Return new families, likewise. None stands for the default ones."""
    listed = None if chosen is None else _listed(chosen, IndexFamily, "family", "IndexFamily")
    families = tuple(clone(family) for _, family in make_feature_union(listed).transformer_list)
    refuse_equal_columns(families)
    return families


def refuse_equal_columns(families: Iterable[IndexFamily]) -> None:
    """Refuse families of which two give a column of one name."""
    counts = Counter(name for family in families for name in family.get_feature_names_out())
    if twice := next((name for name, count in counts.items() if count > 1), None):
        raise ValueError(f"Two of the families give a column {twice!r}. Rename or leave out one.")


def is_built_in(step: object) -> bool:
    """Whether a step's code is this package's, so that its key and parameters say all about it."""
    return is_ours(type(step))


def _listed(chosen: Any, kind: type, what: str, base: str) -> list[Any]:
    listed = as_list(chosen)
    for each in listed:
        if not isinstance(each, str | kind):
            raise ValueError(
                f"A {what} must be a key or an instance of a subclass of {base}; got {each!r}."
            )
    return listed


class Preset(NamedTuple):
    """What a preset sets. A parameter of a step that is not in use is ignored."""

    summary: str
    params: Mapping[str, Any]
    filters: tuple[str, ...] = ()
    families: tuple[str, ...] | None = None


def _species(name: str, edges: tuple[float, ...]) -> Preset:
    """Return the preset for the edges of VLF, LF and HF in Hz."""
    rate, human = 20, Detrend()
    # The trend then ends as far below LF as it does in people, whose LF starts at 0.04 Hz.
    smoothing = round(human.smoothing * (rate / human.rate * 0.04 / edges[1]) ** 2)
    params: dict[str, Any] = {
        f"{family}__{band}": edges[k : k + 2]
        for family in ("spectral", "welch", "autoregressive")
        for k, band in enumerate(("vlf", "lf", "hf"))
    }
    params |= {"detrend__rate": rate, "detrend__smoothing": smoothing}
    params |= {f"square__{end}": ms for end, ms in square_for(name).get_params().items()}
    return Preset(f"Frequency bands and interval limits for the {name}", params)


#: The presets by name.
PRESETS = {
    "kubios": Preset(
        "The indices of Kubios, with its detrending",
        {"dfa__short": (4, 12), "dfa__long": (13, 64), "rate__kubios": True},
        filters=("detrend",),
        families=("time", "rate", "welch", "autoregressive", "ellipse", "entropy", "dfa"),
    ),
    # The scaling law of Behar et al. (2018), at 350 beats a minute.
    "rat": _species("rat", (0.0033, 0.11, 0.63, 2.0)),
    # Table 3 of the PhysioZoo paper, Behar et al. (2018).
    "mouse": _species("mouse", (0.0056, 0.152, 1.24, 5.0)),
    # The settings that PhysioZoo ships for these two.
    "dog": _species("dog", (0.0033, 0.067, 0.235, 0.877)),
    "rabbit": _species("rabbit", (0.0033, 0.088, 0.341, 1.155)),
}


def with_species(
    preset: PresetChoice, reading: dict[str, Any] | None, source: Any = None
) -> tuple[Any, Any]:
    """Return ``preset`` and ``reading`` for the species that either names, or that ``source`` has.

    A species implies its preset, and the other way round.
    """
    names = [] if preset is None else as_list(preset)
    listed = source if isinstance(source, list | tuple | np.ndarray | pd.Series) else [source]
    found = {each.meta.get("species") for each in listed if isinstance(each, Recording)}
    found |= {(reading or {}).get("species"), *(name for name in names if name in TIME_SCALES)}
    if len(found := found - {None}) > 1:
        raise ValueError(
            f"The filters and bands suit one species at a time; got {in_words(sorted(found))}. "
            "Measure each species separately."
        )
    if not found or time_scale(species := found.pop()) == 1:
        return preset, reading
    return list(dict.fromkeys([*names, species])), (reading or {}) | {"species": species}


def apply_preset(
    preset: PresetChoice,
    filters: StepChoice | None,
    families: FamilyChoice,
    params: Mapping[str, Any] | None,
) -> tuple[Any, FamilyChoice, Mapping[str, Any] | None]:
    """Return filters, families and parameters, with those of presets under the ones given.

    A preset's filters come after the given ones, and its families count if none are given. A step
    that is given as an instance keeps its parameters. The settings of ``detrend`` also become those
    of the families that remove a trend themselves, so that one option moves them all.
    """
    names = [preset] if isinstance(preset, str) else list(preset or ())
    if not names:
        return filters, families, params
    if len(animals := sorted(TIME_SCALES.keys() & set(names))) > 1:
        raise ValueError(f"Choose the preset of one species: {in_words(animals, 'or')}.")
    steps, offered = [] if filters is None else as_list(filters), dict[str, Any]()
    for name in names:
        check_choice("preset", name, PRESETS)
        present = [step.key for step in make_steps(steps)]
        steps += [key for key in PRESETS[name].filters if key not in present]
        families = PRESETS[name].families if families is None else families
        offered |= PRESETS[name].params
    families = None if families is None else as_list(families)
    in_use = {step.key for step in (*make_steps(steps), *make_families(families))}
    instances = {
        each.key: each for each in (*steps, *(families or ())) if not isinstance(each, str)
    }

    given = dict(params or {})
    detrending = ["welch", "autoregressive", *(["rate"] if "detrend" in in_use else [])]
    for name, value in instances.get("detrend", Detrend()).get_params().items():
        shared = f"detrend__{name}"
        value = given.get(shared, value if "detrend" in instances else offered.get(shared, value))
        offered |= {f"{family}__{name}": value for family in detrending}
    open_steps = in_use - set(instances)
    merged = {name: each for name, each in offered.items() if name.split("__")[0] in open_steps}
    return steps or filters, families, merged | given
