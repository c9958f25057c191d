"""All detectors beside ruptures, skchange and fastcpd. Needs the bench extra and SKCPD_DATA."""

import fastcpd
import numpy as np
import ruptures
from _common import MODELS, data_folder, parse_arguments, report
from scipy.stats import median_abs_deviation
from skchange import detectors as skchange

import skcpd
from skcpd.base import BaseDetector
from skcpd.benchmark import compare
from skcpd.datasets import load_tcpd, make_mean_shifts
from skcpd.stats import tavc

PEERS = ["ruptures KernelCPD", "skchange FPOP", "skchange MovingWindow", "fastcpd"]


class Peer(BaseDetector):
    """A peer on a series divided by its noise, its spread or the root of its TAVC."""

    def __init__(self, name: str = PEERS[0], scale: str = "noise") -> None:
        self.name = name
        self.scale = scale

    def _detect(self, X: np.ndarray) -> np.ndarray:
        x = X[:, 0] - X.mean()
        if self.scale == "noise":
            x /= (
                median_abs_deviation(np.diff(x), scale="normal") / np.sqrt(2) or x.std()
            )
        else:
            x /= x.std() if self.scale == "spread" else np.sqrt(tavc(x, len(x)))
        if self.name == "ruptures KernelCPD":
            return ruptures.KernelCPD().fit(x).predict(pen=3 * np.log(len(x)))[:-1]
        if self.name == "fastcpd":
            # Left to itself, fastcpd estimates the noise from differences.
            options = (
                {} if self.scale == "noise" else {"variance_estimation": np.eye(1)}
            )
            return fastcpd.detect_mean(x, **options).cp_set
        return getattr(skchange, self.name.split()[1])().fit_predict(x[:, None])


arguments = parse_arguments(__doc__, runs=100)
ours = {
    name: getattr(skcpd, name)() for name in skcpd.__all__ if name != "KalmanImputer"
}
ours['CUSUMBootstrap, "auto" blocks'] = skcpd.CUSUMBootstrap(block_size="auto")
ours["SmoothTransitionTree"].set_params(max_changes=8)
lent = {f"{name}, with the TAVC": Peer(name, "tavc") for name in PEERS}
simulated = {
    (model, shifts, seed): make_mean_shifts(model, shifts=shifts, random_state=seed)
    for model in MODELS
    for shifts in (False, True)
    for seed in arguments.seeds
}
turing = {
    name: (X, y)
    for name, (X, y) in load_tcpd(data_folder() / "tcpd").items()
    if X.ndim == 1 and not name.startswith("quality_control")
}
# On real series a peer does far better scaled by the spread, so it gets that there.
runs, real = (
    compare(
        ours | {name: Peer(name, scale) for name in PEERS} | lent,
        datasets,
        n_jobs=arguments.jobs,
    )
    for scale, datasets in (("noise", simulated), ("spread", turing))
)
for results in (runs, real):
    if len(failed := results.dropna(subset="error")):
        raise SystemExit(
            f"Some fits failed:\n{failed[['estimator', 'dataset', 'error']]}"
        )

rows = []
for name, fits in runs.groupby("estimator", sort=False):
    counts = fits["n_changes"].to_numpy(dtype=int).reshape(len(MODELS), 2, -1)
    cells = [
        f"{np.mean(null > 0):.2f} / {np.mean(four == 4):.2f}" for null, four in counts
    ]
    covering, f1 = real[real["estimator"] == name][["covering", "f1"]].mean()
    rows.append(
        {
            "detector": name,
            **dict(zip(MODELS, cells, strict=True)),
            "Turing": f"{covering:.2f} / {f1:.2f}",
        }
    )
report("peers", rows, arguments.write)
