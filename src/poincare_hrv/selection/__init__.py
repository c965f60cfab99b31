"""Screening, pruning and tables of group differences."""

from .comparison import OverlapWarning, compare_groups
from .design import Design, recognise_design
from .spearman import SpearmanPruner, shortlist_features, spearman_links
from .wilcoxon import NothingPassedWarning, WilcoxonSelector

__all__ = [
    "Design",
    "NothingPassedWarning",
    "OverlapWarning",
    "SpearmanPruner",
    "WilcoxonSelector",
    "compare_groups",
    "recognise_design",
    "shortlist_features",
    "spearman_links",
]
