"""The scale on which a column is modelled: its values or their logarithms."""

from typing import NamedTuple

import numpy as np

from skcpd._utils._typing import FloatArray


class Scale(NamedTuple):
    is_log: bool = False
    shift: float = 0.0
    """What is added before the logarithm, so that it admits zeros."""

    @property
    def name(self) -> str:
        return "log" if self.is_log else "linear"

    def forward(self, x: FloatArray) -> FloatArray:
        return np.log(x + self.shift) if self.is_log else x

    def inverse(self, z: FloatArray) -> FloatArray:
        return np.exp(z) - self.shift if self.is_log else z

    def derivative(self, z: FloatArray) -> FloatArray:
        """How much the value grows for each unit of ``z``."""
        return np.exp(z) if self.is_log else np.ones(np.shape(z))


def candidate_scales(x: FloatArray, choice: str) -> list[Scale]:
    """Those that ``choice`` allows for ``x``, which has no gaps; the linear one first.

    For "log", ``x`` has no negative value.
    """
    if choice == "linear":
        return [Scale()]
    least = x.min()
    if least < 0 or (least == 0 and choice == "auto" and (x != np.rint(x)).any()):
        return [Scale()]
    # The smallest positive value is the unit in which the series counts.
    logs = Scale(True, 0.0 if least > 0 else float(x[x > 0].min(initial=np.inf)))
    return [logs] if choice == "log" else [Scale(), logs]
