"""Segment models: what stays constant between changes, and the cost of a stretch."""

from skcpd.costs._ar import ARCost
from skcpd.costs._base import BaseCost
from skcpd.costs._binomial import BinomialCost
from skcpd.costs._covariance import CovarianceCost
from skcpd.costs._kernel import KernelCost
from skcpd.costs._linear import LinearCost
from skcpd.costs._mean import MeanCost
from skcpd.costs._median import MedianCost
from skcpd.costs._poisson import PoissonCost
from skcpd.costs._rank import RankCost
from skcpd.costs._regression import RegressionCost
from skcpd.costs._variance import MeanVarCost, VarianceCost

__all__ = [
    "ARCost",
    "BaseCost",
    "BinomialCost",
    "CovarianceCost",
    "KernelCost",
    "LinearCost",
    "MeanCost",
    "MeanVarCost",
    "MedianCost",
    "PoissonCost",
    "RankCost",
    "RegressionCost",
    "VarianceCost",
]

_BY_NAME: dict[str, type[BaseCost]] = {
    "mean": MeanCost,
    "median": MedianCost,
    "variance": VarianceCost,
    "meanvar": MeanVarCost,
    "covariance": CovarianceCost,
    "linear": LinearCost,
    "ar": ARCost,
    "poisson": PoissonCost,
    "rank": RankCost,
    "kernel": KernelCost,
}
