"""Table 2 of Haile et al. (2024) on M1 to M6, beside the printed values."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from _common import MODELS, parse_arguments, report, simulate

from skcpd import MOSUMTAVC, WBS2TAVC, AutoSegmenter
from skcpd.datasets import make_mean_shifts
from skcpd.metrics import covering_score, relative_mse

# False alarms, exactly four, covering and relative MSE, for M1 to M6.
PRINTED = {
    (
        "MOSUM",
        "trimmed_mean",
    ): ".104 1 .997 3.007, .116 .998 .995 3.373, .161 .802 .940 2.930, "
    ".122 .940 .974 2.491, .027 1 .998 37.926, .154 .999 .998 1.196",
    (
        "MOSUM",
        "median",
    ): ".066 .999 .997 3.007, .070 1 .995 3.380, .084 .812 .935 3.023, "
    ".015 .923 .970 2.374, .016 1 .998 37.926, .107 .995 .998 1.198",
    (
        "WBS2",
        "trimmed_mean",
    ): ".035 1 .999 1.943, .049 1 .997 2.402, .107 .853 .950 2.509, "
    ".055 .921 .973 2.126, .069 1 .998 25.809, .091 .997 .999 .815",
    ("WBS2", "median"): ".035 1 .999 1.894, .024 1 .997 2.402, .062 .824 .938 2.785, "
    ".037 .830 .956 2.742, .033 1 .998 25.809, .042 .999 .999 .815",
}
MEASURES = ["false alarms", "exactly four", "covering", "relative MSE"]


def trial(detector: Any, model: str, seed: int) -> list[float]:
    noise, _ = make_mean_shifts(model, shifts=False, random_state=seed)
    x, labels = make_mean_shifts(model, random_state=seed)
    alarm, fitted = detector.fit_predict(noise).any(), detector.fit_transform(x)
    oracle = pd.Series(x).groupby(labels).transform("mean")
    return [
        alarm,
        len(detector.change_points_) == 4,
        covering_score(labels, detector.labels_),
        relative_mse(x - noise, fitted, oracle),
    ]


arguments = parse_arguments(__doc__, runs=1000)


def measure(detector: Any, model: str) -> np.ndarray:
    return simulate(
        partial(trial, detector, model), arguments.seeds, arguments.jobs
    ).mean(axis=0)


defaults = [
    {
        "model": model,
        "detector": cls.__name__,
        **dict(zip(MEASURES, measure(cls(), model), strict=True)),
    }
    for model in MODELS
    for cls in (MOSUMTAVC, WBS2TAVC, AutoSegmenter)
]
report("defaults", defaults, arguments.write)

published = []
for i, model in enumerate(MODELS):
    for (name, pilot), printed in PRINTED.items():
        cls = MOSUMTAVC if name == "MOSUM" else WBS2TAVC
        here = measure(cls(refine=False, scale_estimator=pilot), model)
        pairs = zip(MEASURES, here, printed.split(",")[i].split(), strict=True)
        cells = {
            key: f"{ours:.2f} ({float(theirs):.2f})" for key, ours, theirs in pairs
        }
        published.append(
            {"model": model, "procedure": f"{name}, {pilot.replace('_', ' ')}", **cells}
        )
report("published", published, arguments.write)
