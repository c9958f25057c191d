"""Bayesian change point analysis, decided by a likelihood ratio test."""

from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skcpd._algorithms._core._sums import bounds_of, column
from skcpd._algorithms._inference._gibbs import gelman_rubin
from skcpd._algorithms._inference._likelihood_scan import LikelihoodScan
from skcpd._utils._random import RANDOM_STATE_CONSTRAINT
from skcpd._utils._sklearn import Interval, StrOptions
from skcpd._utils._typing import FloatArray
from skcpd.base import BaseDetector, Findings
from skcpd.detectors._parts._bayesian_chains import (
    checked_r_hat,
    named_draws,
    sample_posterior,
)
from skcpd.detectors._parts._bayesian_changes import (
    Changes,
    find_splits,
    judge_splits,
    parameter_evidence,
)
from skcpd.families import Bernoulli, Exponential, Family, Normal, Poisson
from skcpd.io._series import TimeSeries

_FAMILIES = {
    "normal": Normal,
    "poisson": Poisson,
    "exponential": Exponential,
    "bernoulli": Bernoulli,
}
# Sampling more would take minutes, and gigabytes for the draws.
_MAX_SAMPLED_CHANGES = 1000
_LARGEST_LOG = np.log(np.finfo(float).max) // 1


class BayesianLRT(BaseDetector):
    """Find changes in the parameters of a distribution, with a posterior for each.

    A likelihood ratio test over all positions decides whether a stretch holds a
    change; the posterior under conjugate priors says where. Both sides are then
    searched for more.

    Parameters
    ----------
    family : {"normal", "poisson", "exponential", "bernoulli"} or Family, default="normal"
        The distribution of the rows; normal data change in mean and variance. An
        instance from `skcpd.families` sets the priors, or brings your own.
    family_after : Family, default=None
        An instance of the same family with the prior for the rows after a change.
        ``family`` then holds the prior before a change, and that of a series without
        one. By default both sides share one prior.
    alpha : float, default=0.05
        The level of each test.
    inference : {"exact", "gibbs"}, default="exact"
        Compute the posterior of each position, or sample it.
    max_changes : int, default=None
        The most changes to report; the strongest are found first.
    min_size : int, default=5
        The fewest rows in a segment.
    credibility : float, default=0.95
        The posterior probability within each credible interval.
    n_chains : int, default=10
        The sampler's number of chains.
    n_draws : int, default=1000
        The draws kept of each chain.
    burn_in : int, default=100
        The draws dropped before those.
    random_state : int, Generator or RandomState, default=None
        The sampler's source of randomness.
    n_jobs : int, default=None
        The number of workers for the chains, through joblib.

    Attributes
    ----------
    change_points_ : ndarray of int
        The posterior modes.
    changes_ : DataFrame
        Each change's ``position``, ``time`` and ``jump``; then the credible interval
        (``lower`` and ``upper``, both included), the ``statistic`` (twice the log
        likelihood ratio), its ``p_value``, the ``bayes_factor`` and
        ``log_bayes_factor``, and each parameter ``_before``, ``_after`` and its
        ``_percent_change``; after sampling also the largest ``r_hat``.
        ``position_mean`` is the posterior mean of the position, a fractional row.
    segments_ : DataFrame
        Each segment's rows, times, ``mean`` and ``std``.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, when ``X`` was a frame with string column names.

    See Also
    --------
    skcpd.plotting.PosteriorDisplay : Draws the posteriors.
    skcpd.plotting.ChainDisplay : Draws the chains.

    Notes
    -----
    Rows and columns are taken as independent. Autocorrelation, heavy tails and
    overdispersed counts all raise false alarms. The sampler refuses more than 1,000
    changes unless ``max_changes`` asks for them.

    References
    ----------
    Khan and Sarkar (2019).

    Examples
    --------
    >>> from skcpd import BayesianLRT
    >>> from skcpd.datasets import load_nile
    >>> BayesianLRT().fit(load_nile()).changes_[["time", "position", "lower", "upper"]]
       time  position  lower  upper
    0  1899        28     26     29
    """

    _parameter_constraints = {
        "family": [StrOptions(set(_FAMILIES)), Family],
        "family_after": [Family, None],
        "alpha": [Interval(Real, 0, 1, closed="neither")],
        "inference": [StrOptions({"exact", "gibbs"})],
        "max_changes": [Interval(Integral, 0, None, closed="left"), None],
        "min_size": [Interval(Integral, 2, None, closed="left")],
        "credibility": [Interval(Real, 0, 1, closed="neither")],
        "n_chains": [Interval(Integral, 2, None, closed="left")],
        "n_draws": [Interval(Integral, 2, None, closed="left")],
        "burn_in": [Interval(Integral, 0, None, closed="left")],
        "random_state": RANDOM_STATE_CONSTRAINT,
        "n_jobs": [Integral, None],
    }
    _assumes_independence = True
    _details: list[dict[str, Any]]

    def __init__(
        self,
        family: str | Family = "normal",
        *,
        family_after: Family | None = None,
        alpha: float = 0.05,
        inference: str = "exact",
        max_changes: int | None = None,
        min_size: int = 5,
        credibility: float = 0.95,
        n_chains: int = 10,
        n_draws: int = 1000,
        burn_in: int = 100,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.family = family
        self.family_after = family_after
        self.alpha = alpha
        self.inference = inference
        self.max_changes = max_changes
        self.min_size = min_size
        self.credibility = credibility
        self.n_chains = n_chains
        self.n_draws = n_draws
        self.burn_in = burn_in
        self.random_state = random_state
        self.n_jobs = n_jobs

    @property
    def posteriors_(self) -> list[pd.DataFrame]:
        """For each change, the ``probability`` of each ``position`` and ``time``.

        On long series, positions of negligible probability are left out.
        """
        check_is_fitted(self)
        return [
            pd.DataFrame(
                {"position": k, "time": self._times[k], "probability": weights}
            )
            for k, weights in (detail["posterior"] for detail in self._details)
        ]

    @property
    def draws_(self) -> pd.DataFrame:
        """The sampler's ``position`` and parameters, indexed by change, chain and draw."""
        draws = self._named_draws()
        if not draws:
            return pd.DataFrame({"position": []})
        table = {name: np.ravel([each[name] for each in draws]) for name in draws[0]}
        sizes = (len(draws), *draws[0]["position"].shape)
        index = pd.MultiIndex.from_product(
            map(range, sizes), names=["change", "chain", "draw"]
        )
        return pd.DataFrame(table, index)

    @property
    def r_hat_(self) -> pd.DataFrame:
        """The Gelman-Rubin R of each column of `draws_`, with one row for each change."""
        rows = [
            {name: gelman_rubin(v) for name, v in each.items()}
            for each in self._named_draws()
        ]
        return pd.DataFrame(rows).rename_axis("change")

    def _named_draws(self) -> list[dict[str, np.ndarray]]:
        check_is_fitted(self)
        if "r_hat" not in self._evidence:
            raise AttributeError(
                "There are draws only after a fit with inference='gibbs'."
            )
        return [named_draws(detail, self._names) for detail in self._details]

    def _new_family(self, after: bool = False) -> Family:
        family = self.family_after if after else self.family
        if not isinstance(family, Family):
            return _FAMILIES[str(family)]()
        if family._parameter_constraints:
            family._validate_params()
        return clone(family)

    @property
    def _ignores_spikes(self) -> bool:  # type: ignore[override]
        # A lone 1 among zeros is no outlier.
        return isinstance(self._new_family(), Bernoulli)

    def _min_samples(self) -> int:
        return 2 * self.min_size

    def _find(self, series: TimeSeries) -> Findings:
        family = self._new_family()
        if self.family_after is not None and type(self.family_after) is not type(
            family
        ):
            raise ValueError(
                f"family_after must be another {type(family).__name__}, as only the prior "
                f"may differ after a change; got {self.family_after!r}."
            )
        for j, x in enumerate(series.values.T):
            if not (allowed := family.in_support(x)).all():
                row = int(allowed.argmin())
                raise ValueError(
                    f"The {type(family).__name__} family takes {family.support}, but X has "
                    f"{x[row]:g} in {series.describe_cell(row, j)}. Choose another family, "
                    "or correct the data; imputed counts need rounding."
                )
        return super()._find(series)

    def _detect(self, X: FloatArray) -> Findings:
        varies = (X[0] != X).any(axis=0)
        columns = [column(X, j) for j in np.flatnonzero(varies).tolist()]
        before, after = [self._new_family().adapt(x) for x in columns], None
        if self.family_after is not None:
            after = [self._new_family(after=True).adapt(x) for x in columns]
        scan = LikelihoodScan(columns, before, self.min_size, after)
        splits = find_splits(scan, len(X), self.alpha, self.max_changes)
        bounds = bounds_of(splits, len(X))
        for side in {False, after is not None}:
            scan.describe("_adapt_to_segments", bounds[:-1], bounds[1:], after=side)
        sample = self._sampler(scan, len(splits)) if self.inference == "gibbs" else None
        changes = judge_splits(scan, splits, len(X), self.alpha, sample)
        return self._findings(scan, changes, len(X), varies)

    def _detect_nothing(self, X: FloatArray) -> Findings:
        return self._findings(
            None, Changes.join([]), len(X), np.zeros(X.shape[1], bool)
        )

    def _sampler(self, scan: LikelihoodScan, n_changes: int) -> Any:
        if self.max_changes is None and n_changes > _MAX_SAMPLED_CHANGES:
            raise ValueError(
                f"X has {n_changes:,} changes, and the sampler stops at "
                f"{_MAX_SAMPLED_CHANGES:,}. Use inference='exact', or set max_changes. "
                "If X has a trend or autocorrelated noise, use AutoSegmenter."
            )
        return partial(
            sample_posterior,
            scan,
            n_chains=self.n_chains,
            n_draws=self.n_draws,
            burn_in=self.burn_in,
            seed=self._seed,
            n_jobs=self.n_jobs,
        )

    def _findings(
        self,
        scan: LikelihoodScan | None,
        changes: Changes,
        n_samples: int,
        varies: np.ndarray,
    ) -> Findings:
        posteriors, names = changes.posteriors, self._new_family().parameter_names
        points, tail = posteriors.modes(), (1 - self.credibility) / 2
        evidence = {
            # The central interval, widened to hold the mode.
            "lower": np.minimum(posteriors.quantiles(tail), points),
            "upper": np.maximum(posteriors.quantiles(1 - tail), points),
            "statistic": changes.ratios,
            "p_value": changes.p_values,
            # Capped at the largest float; the logarithm tells the rest.
            "bayes_factor": np.exp(np.minimum(changes.log_bayes_factors, _LARGEST_LOG)),
            "log_bayes_factor": changes.log_bayes_factors,
            **parameter_evidence(scan, names, bounds_of(points, n_samples), varies),
        }
        if self.inference == "gibbs":
            evidence["r_hat"] = list(map(checked_r_hat, changes.draws, points))
        evidence["position_mean"] = posteriors.means()
        shared = {"parameters": tuple(names), "columns": np.flatnonzero(varies)}
        details = [
            {"posterior": posterior, "draws": draws, **shared}
            for posterior, draws in zip(posteriors.split(), changes.draws, strict=True)
        ]
        return Findings(points, evidence, {"_details": details})
