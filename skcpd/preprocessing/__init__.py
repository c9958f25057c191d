"""Steps that prepare a series for a detector."""

from skcpd.preprocessing._center_radius import CenterRadius
from skcpd.preprocessing._kalman_imputer import KalmanImputer
from skcpd.preprocessing._resampler import Resampler
from skcpd.preprocessing._seasonal_adjuster import SeasonalAdjuster

__all__ = ["CenterRadius", "KalmanImputer", "Resampler", "SeasonalAdjuster"]
