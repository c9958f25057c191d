"""Bayesian change point analysis, decided by a likelihood ratio test."""

from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from skcpd._estimator import RANDOM_STATE_CONSTRAINT
from skcpd._input import TimeSeries
from skcpd._sklearn import Interval, StrOptions
from skcpd._typing import FloatArray
from skcpd._warnings import warn
from skcpd.base import BaseDetector, Findings
from skcpd.detectors._bayesian_changes import Change, find_changes, parameter_evidence
from skcpd.families import Bernoulli, Exponential, Family, Normal, Poisson
from skcpd.stats._core._sums import bounds_of, column
from skcpd.stats._inference._gibbs import gelman_rubin, sample_chains
from skcpd.stats._inference._likelihood_scan import LikelihoodScan

_FAMILIES = {
    "normal": Normal,
    "poisson": Poisson,
    "exponential": Exponential,
    "bernoulli": Bernoulli,
}
_MAX_R_HAT = 1.1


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
        The posterior modes. ``changes_`` adds the credible interval (``lower`` and
        ``upper``, both included), the ``statistic`` (twice the log likelihood ratio),
        its ``p_value``, the ``bayes_factor`` and ``log_bayes_factor``, and each
        parameter ``_before``, ``_after`` and its ``_percent_change``; after sampling
        also the largest ``r_hat``.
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
    overdispersed counts all raise false alarms.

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
    _details: list[dict[str, Any]]

    def __init__(
        self,
        family: str | Family = "normal",
        *,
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
        """The Gelman-Rubin R of each column of `draws_`, a row a change."""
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
        named = []
        for detail in self._details:
            positions, parameters = detail["draws"]
            named.append({"position": positions})
            for j, i, side in np.ndindex(parameters.shape[2:]):
                label = f"{detail['parameters'][i]}_{('before', 'after')[side]}"
                suffix = f"_{self._names[detail['columns'][j]]}" * (
                    len(self._names) > 1
                )
                named[-1][label + suffix] = parameters[:, :, j, i, side]
        return named

    def _new_family(self) -> Family:
        if isinstance(self.family, str):
            return _FAMILIES[self.family]()
        if self.family._parameter_constraints:
            self.family._validate_params()
        return clone(self.family)

    @property
    def _ignores_spikes(self) -> bool:  # type: ignore[override]
        # A lone 1 among zeros is no outlier.
        return isinstance(self._new_family(), Bernoulli)

    def _min_samples(self) -> int:
        return 2 * self.min_size

    def _find(self, series: TimeSeries) -> Findings:
        family = self._new_family()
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
        scan = LikelihoodScan(
            columns, [self._new_family().adapt(x) for x in columns], self.min_size
        )
        resample = partial(self._sample, scan) if self.inference == "gibbs" else None
        changes = find_changes(scan, len(X), self.alpha, self.max_changes, resample)
        return self._findings(scan, changes, len(X), varies)

    def _detect_nothing(self, X: FloatArray) -> Findings:
        return self._findings(None, [], len(X), np.zeros(X.shape[1], bool))

    def _sample(self, scan: LikelihoodScan, change: Change) -> Change:
        """``change`` with the sampler's posterior in place of the exact one."""
        start, stop = change.start, change.stop
        room = stop - start - 2 * self.min_size
        # Starts spread over the stretch let R show a chain that is stuck.
        firsts = (
            start
            + self.min_size
            + (np.linspace(0.1, 0.9, self.n_chains) * room).astype(np.int64)
        )
        n_groups = min(effective_n_jobs(self.n_jobs), self.n_chains)
        groups = Parallel(self.n_jobs)(
            delayed(sample_chains)(
                scan,
                start,
                stop,
                firsts[chains],
                [(self._seed, start, c) for c in chains],
                self.burn_in + self.n_draws,
            )
            for chains in np.array_split(np.arange(self.n_chains), n_groups)
        )
        draws = tuple(
            np.concatenate(part)[:, self.burn_in :]
            for part in zip(*groups, strict=True)
        )
        positions, counts = np.unique(draws[0], return_counts=True)
        return change._replace(
            positions=positions, probabilities=counts / counts.sum(), draws=draws
        )

    def _findings(
        self,
        scan: LikelihoodScan | None,
        changes: list[Change],
        n_samples: int,
        varies: np.ndarray,
    ) -> Findings:
        points = np.array([change.position for change in changes], np.int64)
        ends = np.array(
            [c.credible_interval(self.credibility) for c in changes], np.int64
        ).reshape(-1, 2)
        logs = np.array([change.log_bayes_factor for change in changes])
        names = self._new_family().parameter_names
        evidence = {
            "lower": ends[:, 0],
            "upper": ends[:, 1],
            "statistic": [change.ratio for change in changes],
            "p_value": [change.p_value for change in changes],
            # Capped at the largest float; the logarithm tells the rest.
            "bayes_factor": np.exp(np.minimum(logs, 709.0)),
            "log_bayes_factor": logs,
            **parameter_evidence(scan, names, bounds_of(points, n_samples), varies),
        }
        if self.inference == "gibbs":
            evidence["r_hat"] = [_checked_r_hat(change) for change in changes]
        shared = {"parameters": tuple(names), "columns": np.flatnonzero(varies)}
        details = [
            {"posterior": (c.positions, c.probabilities), "draws": c.draws, **shared}
            for c in changes
        ]
        return Findings(points, evidence, {"_details": details})


def _checked_r_hat(change: Change) -> float:
    positions, parameters = change.draws
    traces = np.moveaxis(parameters.reshape(*positions.shape, -1), -1, 0)
    worst = max(map(gelman_rubin, [positions, *traces]))
    if worst > _MAX_R_HAT:
        warn(
            f"The chains for the change at row {change.position} disagree: R is "
            f"{worst:.2f}, above {_MAX_R_HAT}. The stretch may hold several changes. Raise "
            "n_draws and burn_in, or use inference='exact'.",
            ConvergenceWarning,
        )
    return worst
