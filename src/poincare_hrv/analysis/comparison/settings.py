"""Everything that a comparison can be told."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from ...cohort.settings import MeasurementSettings, as_dict, as_sequence
from ...core.notes import Message, Option, Wording
from ...core.parameters import UsageError, check_choice, check_switch
from ...selection.comparison import TESTS
from ...selection.design import check_design
from ...selection.spearman import check_screen
from ..study.learner import belongs_to_learner

#: The keywords of a comparison that belong to its ``measuring``.
MEASURING = tuple(
    each.name for each in fields(MeasurementSettings) if each.init and each.name != "search"
)
# Papers report the indices of the sinus rhythm, which a few ectopic beats would swamp.
_DEFAULT_FILTERS = ("square", "adaptive")


class _Default(int):
    """A number that the user has not given."""


_USUAL_RESAMPLES = _Default(100)


@dataclass(frozen=True, kw_only=True)
class ComparisonSettings:
    """The settings of a comparison. :func:`run_comparison` takes each as a keyword, or all as
    ``settings``.

    Parameters
    ----------
    measuring : MeasurementSettings, optional
        The windows, filters and families. :func:`run_comparison` also takes its keywords one by
        one. If it names no filters, they are "square" and "adaptive".
    search : dict, optional
        Values to try, as in :class:`MeasurementSettings`. They are shown beside the main results,
        and never change them.
    adjust : sequence of str, optional
        Covariates to allow for: columns of the manifest, or indices such as "mean_rr".
    paired, test, order, correction
        As in :func:`compare_groups`.
    alpha, threshold, resamples
        As in :func:`shortlist_features`. With ``event``, ``resamples`` is 0 by default, since each
        takes seconds.
    by : str, optional
        A column of the manifest that holds a second factor, such as the arm of a trial.
    event : str, optional
        The column that says whether the time in ``target`` ended in an event.
    agreement : bool, default=False
        The classes are devices or sessions. Also measure how well they agree.
    """

    measuring: MeasurementSettings = field(default_factory=MeasurementSettings)
    search: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    adjust: Sequence[str] = ()
    paired: bool | str = "auto"
    test: str = "rank"
    order: Sequence[str] | None = None
    correction: str | None = "fdr_bh"
    alpha: float = 0.05
    threshold: float = 0.85
    resamples: int = _USUAL_RESAMPLES
    by: str | None = None
    event: str | None = None
    agreement: bool = False

    def __post_init__(self) -> None:
        measuring = self.measuring
        search = as_dict("search", self.search) or measuring.search
        _refuse_learner_settings(search)
        filters = _DEFAULT_FILTERS if measuring.filters is None else measuring.filters
        object.__setattr__(self, "measuring", replace(measuring, filters=filters, search={}))
        object.__setattr__(self, "search", replace(self.measuring, search=search).search)
        object.__setattr__(self, "order", as_sequence(self.order))
        names = self.adjust.split(",") if isinstance(self.adjust, str) else as_sequence(self.adjust)
        if hasattr(self.adjust, "columns") or not isinstance(names, list | tuple | None):
            raise ValueError("adjust must list names, such as ['age', 'mean_rr'].")
        object.__setattr__(self, "adjust", tuple(dict.fromkeys(map(str.strip, names or ()))))
        check_design(self.paired, self.target is not None)
        check_choice("test", self.test, TESTS)
        check_screen(self.alpha, self.threshold, self.correction, self.resamples)
        if self.order is not None and self.target is not None:
            template = "A continuous target has no classes to order. Leave out {}."
            raise ValueError(Message(template, Option("order")))
        self._check_design_options()
        if self.event and isinstance(self.resamples, _Default):
            object.__setattr__(self, "resamples", 0)

    def _check_design_options(self) -> None:
        check_switch("agreement", self.agreement)
        for name in ("by", "event"):
            if not isinstance(getattr(self, name), str | None):
                raise ValueError(
                    Message("{} must be the name of a column.", Option(name, bare=True))
                )
        target = Option("target")
        if self.event and self.target is None:
            template = "{} needs the column of the follow-up time. Name it with {}."
            raise UsageError(Message(template, Option("event"), target))
        for name in ("by", "agreement"):
            if getattr(self, name) and self.target is not None:
                template = "{} compares classes, so it cannot be combined with {}."
                raise UsageError(Message(template, Option(name), target))
        if self.agreement and not self.paired:
            template = "Agreement is between measurements of the same subjects. Leave out {}."
            raise UsageError(Message(template, Option("paired", False)))
        used = {str(name).casefold() for name in (self.by, self.event) if name}
        if twice := next((name for name in self.adjust if name.casefold() in used), None):
            template = "{} is a part of the design, so it cannot be in {} too."
            raise UsageError(Message(template, twice, Option("adjust")))

    def searching(self) -> MeasurementSettings:
        """Return how to measure, with the search."""
        return replace(self.measuring, search=self.search)

    @classmethod
    def from_keywords(cls, given: dict[str, Any]) -> Self:
        """Build it from the keywords of :func:`run_comparison`."""
        own = [each.name for each in fields(cls) if each.name != "measuring"]
        if unknown := sorted(set(given) - {*own, *MEASURING}):
            raise TypeError(
                f"A comparison has no setting {unknown[0]!r}. It has: "
                f"{', '.join([*MEASURING, *own])}."
            )
        _refuse_learner_settings(as_dict("params", given.get("params")))
        measuring = {k: v for k, v in given.items() if k in MEASURING and v is not None}
        return cls(
            measuring=MeasurementSettings(**measuring), **{k: given[k] for k in own if k in given}
        )

    def keywords(self) -> dict[str, Any]:
        """Return the keywords of :func:`run_comparison` that make these settings."""
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        del own["measuring"]
        return {name: getattr(self.measuring, name) for name in MEASURING} | own

    @property
    def target(self) -> str | None:
        """The name of the continuous target, if there is one."""
        return self.measuring.target


def _refuse_learner_settings(names: Iterable[str]) -> None:
    if name := next(filter(belongs_to_learner, names), None):
        template = (
            "'{}' is a setting for a study. A comparison trains no classifier; it screens at {} "
            "and prunes at {}."
        )
        spelled = Wording(name, name.replace("__", "."))
        raise ValueError(Message(template, spelled, Option("alpha"), Option("threshold")))
