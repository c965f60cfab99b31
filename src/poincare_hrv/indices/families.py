"""The list of index families, in the order of their columns.

A family that is imported here has a key, is described by ``describe_features`` and is covered by
the common tests. Add a new one at the end, and its name to the package's ``__all__``.
"""

# ruff: noqa: F401, I001

from .time_domain import TimeDomainIndices
from .ellipse import EllipseIndices
from .asymmetry import AsymmetryIndices
from .variance_asymmetry import VarianceAsymmetryIndices
from .occurrence import OccurrenceIndices
from .grid import GridIndices, gridded_plot
from .cluster import ClusterIndices, cluster_labels
from .histogram import HistogramIndices
from .dispersion import DispersionIndices
from .inertia import InertiaIndices
from .multipole import MultipoleIndices
from .extent import ExtentIndices
from .range import RangeIndices
from .ccm import ComplexCorrelationIndices
from .contour import ContourIndices, contour_profile
from .generalized import GeneralizedPoincareIndices, generalized_correlations, generalized_maxima
from .lagged import LaggedIndices
from .distanced import DistancedIndices
from .spectral import SpectralIndices
from .entropy import EntropyIndices
from .dfa import DFAIndices
from .fragmentation import FragmentationIndices

# Not in the default set:
from .difference import DifferenceIndices
from .neighbours import NeighbourIndices
from .welch import WelchIndices, welch_spectrum
from .autoregressive import AutoregressiveIndices, autoregressive_spectrum
from .rate import RateIndices
from .long_term import LongTermIndices
from .multiscale import MultiscaleIndices
from .recurrence import RecurrenceIndices
from .runs import RunIndices
from .segmented import SegmentedIndices
