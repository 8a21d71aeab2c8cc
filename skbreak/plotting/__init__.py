"""Pictures of results. They need matplotlib, which is the extra ``plot``.

Each function draws on ``ax``, or on a new figure, and returns the axes. Colour
never carries meaning alone, so the pictures also read in grey.
"""

from ._breaks import plot_regimes
from ._drift import plot_sensitivity, plot_similarity
from ._evidence import plot_test
from ._monitoring import plot_monitor
from ._path import plot_loading_path
from ._series import plot_loadings, plot_scree, plot_series_changes

__all__ = [
    "plot_loading_path",
    "plot_loadings",
    "plot_monitor",
    "plot_regimes",
    "plot_scree",
    "plot_sensitivity",
    "plot_series_changes",
    "plot_similarity",
    "plot_test",
]
