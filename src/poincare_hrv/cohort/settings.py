"""The settings that say what is measured. A study and a comparison both take them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import InitVar, dataclass, field, fields, replace
from itertools import product
from typing import Any, ClassVar, Literal, Self

from ..core.notes import in_words
from ..core.parameters import check_integer, check_seed, check_switch
from ..extraction.extractor import Extraction
from ..extraction.limits import check_max_removed
from ..extraction.steps import PresetChoice, StepChoice, apply_preset
from ..indices.union import FamilyChoice

DEFAULT_BEATS = 300


class DefaultBeats(int):
    """The window's length when the user named none. A copy of the settings thus still knows."""


@dataclass(frozen=True, kw_only=True)
class MeasurementSettings:
    """How recordings are cut, filtered and measured.

    :func:`run_study` and :func:`run_comparison` take each of these as a keyword, or all together
    as ``settings``.

    Parameters
    ----------
    beats, seconds, step
        The windows, as in :func:`make_windows`. ``beats="all"`` takes each recording whole. The
        default is 300 beats, or fewer if that would leave people out.
    filters : sequence of str or of instances, optional
        Filters and preprocessors, in order. The default is "square" in a study, since a stronger
        filter erases the irregularity that marks atrial fibrillation and ectopy. In a comparison
        it is "square" and "adaptive".
    sinus_filters : sequence of str or of instances, optional
        Further filters, after which each window is measured again, as columns that begin with
        ``sinus_``. A classifier then sees both the ectopy and the sinus rhythm beneath it. A
        study's default is "adaptive", or none once ``filters`` or ``families`` are named.
    families : sequence of str or of instances, optional
        As in :func:`make_feature_union`. Instances are copied and stay as they are.
    columns : sequence of str, optional
        Use only these columns of the families, such as ``["sd1", "sd2"]``.
    params : dict, optional
        Fixed parameters of the filters and families, such as ``{"grid__n": 50}``.
    search : dict, optional
        Values to try, by ``step__parameter``, "filters", "sinus_filters", "beats" or "seconds".
    max_windows : int, optional
        Use at most this many evenly spaced windows per recording and class.
    preset : str or sequence of str, optional
        As in :func:`extract_features`.
    target : str, optional
        A column of the manifest, or a key of ``meta``, whose numbers take the place of the
        classes, such as "age".
    requantize : bool, default=True
        If the classes differ in resolution, move every recording to the coarsest.
    seed, random_state : int, default=0
        Fixes everything that is drawn at random, such as the folds and the bootstrap.
    max_removed : float in [0, 1), optional
        Leave out each window, and each whole recording, that loses more than this share of its
        intervals: to the filters, or to gaps, noise and ectopy as :func:`check_quality` finds them.

    Examples
    --------
    >>> MeasurementSettings(families=["time"], columns=["sdnn", "rmssd"]).offered_columns()
    ['sdnn', 'rmssd']
    """

    beats: int | Literal["all"] | None = None
    seconds: float | None = None
    step: float | None = None
    filters: StepChoice | None = None
    sinus_filters: StepChoice | None = None
    families: FamilyChoice = None
    columns: Sequence[str] | None = None
    params: Mapping[str, Any] = field(default_factory=dict)
    search: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    max_windows: int | None = None
    preset: PresetChoice = None
    target: str | None = None
    requantize: bool = True
    seed: int = 0
    max_removed: float | None = None
    random_state: InitVar[Any] = None
    #: False when ``beats`` is only the default, which shrinks for short recordings.
    names_a_window: bool = field(default=True, init=False)

    #: What a search may vary besides the parameters of steps.
    _SEARCHABLE: ClassVar[tuple[str, ...]] = ("filters", "sinus_filters", "beats", "seconds")

    def __post_init__(self, random_state: Any) -> None:
        for name in ("filters", "sinus_filters", "families", "columns", "preset"):
            self._set(name, as_sequence(getattr(self, name)))
        if isinstance(self.columns, str):
            self._set("columns", [self.columns])
        self._set("params", as_dict("params", self.params))
        search = as_dict("search", self.search)
        self._set("search", {name: _values_to_try(name, each) for name, each in search.items()})
        if {"beats", "seconds"} <= set(search):
            raise ValueError("Search the window's length in beats or in seconds, not both.")
        if self.beats is None or isinstance(self.beats, DefaultBeats):
            self._set("beats", DefaultBeats(DEFAULT_BEATS) if self.seconds is None else None)
            is_searched = "beats" in search or "seconds" in search
            self._set("names_a_window", self.seconds is not None or is_searched)
        check_switch("requantize", self.requantize)
        check_max_removed(self.max_removed)
        self._set("seed", check_seed(self.seed, random_state))
        if self.max_windows is not None:
            check_integer("max_windows", self.max_windows, 1)
        # Building every candidate now reports a wrong parameter before any long work.
        if self.search:
            self.candidates()
        else:
            self.extraction()

    def keywords(self) -> dict[str, Any]:
        """Return the keywords that make these settings."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.init}

    def search_points(self) -> list[dict[str, Any]]:
        """Return every combination of the searched values; without a search, one empty one."""
        return [
            dict(zip(self.search, each, strict=True)) for each in product(*self.search.values())
        ]

    def candidates(self) -> list[Self]:
        """Return the settings at each of the search points."""
        candidates = []
        for point in self.search_points():
            changes = {name: point.pop(name) for name in self._SEARCHABLE if name in point}
            if "beats" in changes or "seconds" in changes:
                changes = {"beats": None, "seconds": None} | changes
            candidates.append(replace(self, params={**self.params, **point}, search={}, **changes))
        return candidates

    def extraction(self) -> Extraction:
        """Return the windows, filters and families."""
        filters: Any = ("square",) if self.filters is None else self.filters
        filters, families, params = apply_preset(
            self.preset, filters, self.families, self._extraction_params()
        )
        usual = ("adaptive",) if self.filters is None and families is None else ()
        further = usual if self.sinus_filters is None else self.sinus_filters
        beats: Any = None if self.beats == "all" else self.beats
        windows = (
            DEFAULT_BEATS if isinstance(beats, DefaultBeats) else beats,
            self.seconds,
            self.step,
        )
        whole = Extraction.from_keys(*windows, filters, families, params, further)
        return whole if self.columns is None else whole.narrowed_to(self.columns)

    def offered_columns(self) -> list[str]:
        """Return the columns that are tested, or that reach the learner."""
        names = self.extraction().columns
        return names if self.columns is None else [name for name in names if name in self.columns]

    def baseline(self, windows_of: Self) -> Self:
        """Return the settings for mean RR alone, under these filters, on a candidate's windows."""
        return replace(
            windows_of,
            filters=self.extraction().filters,
            sinus_filters=(),
            families=["time"],
            columns=["mean_rr"],
            params={},
            preset=None,
        )

    def _extraction_params(self) -> Mapping[str, Any]:
        return self.params

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)


def overruled(settings: Any, kinds: tuple[type, ...], keywords: dict[str, Any]) -> dict[str, Any]:
    """Return the keywords that a job's ``settings`` stand for, and over them those given singly."""
    if (random_state := keywords.pop("random_state", None)) is not None:
        keywords["seed"] = check_seed(keywords.get("seed", 0), random_state)
    if settings is None:
        return keywords
    if not isinstance(settings, kinds):
        names = in_words((kind.__name__ for kind in kinds), "or")
        raise TypeError(
            f"settings must be a {names}; got a {type(settings).__name__}. Or pass each setting "
            "as a keyword."
        )
    given: dict[str, Any] = settings.keywords()  # type: ignore[attr-defined]
    for unit, other in (("beats", "seconds"), ("seconds", "beats")):
        if keywords.get(unit) is not None and given[other] is not None:
            given |= {other: None, "step": None}  # the step was in the other unit too
    params = given["params"] | as_dict("params", keywords.get("params"))
    return given | keywords | {"params": params}


def as_sequence(given: Any) -> Any:
    """Return an array, a Series or a generator as a list, and anything else as it is."""
    is_other = isinstance(given, Iterable) and not isinstance(given, str | list | tuple)
    return list(given) if is_other else given


def as_dict(name: str, given: Any) -> dict[str, Any]:
    """Return a setting that maps names to values. None is an empty one."""
    if given is not None and not hasattr(given, "keys"):
        raise ValueError(f"{name} must be a dict whose keys are like 'grid__n'; got {given!r}.")
    return {} if given is None else dict(given)


def _values_to_try(name: str, values: Any) -> list[Any]:
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    if not listed:
        raise ValueError(f"search[{name!r}] must be a list of values to try; got {values!r}.")
    return listed
