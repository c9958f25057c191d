"""Distributions for `skcpd.BayesianLRT`, each with its conjugate prior."""

from skcpd.families._family import Family
from skcpd.families._normal import Normal
from skcpd.families._one_parameter import Bernoulli, Exponential, Poisson

__all__ = ["Bernoulli", "Exponential", "Family", "Normal", "Poisson"]
