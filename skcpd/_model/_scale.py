"""The scale on which a column is modelled: its values or their logarithms."""

from typing import NamedTuple

import numpy as np

from skcpd._utils._typing import FloatArray


class Scale(NamedTuple):
    """The identity, or ``log(x + shift)``.

    Attributes
    ----------
    is_log : bool
    shift : float
        What is added before the logarithm, so that it admits zeros.
    """

    is_log: bool = False
    shift: float = 0.0

    @property
    def name(self) -> str:
        return "log" if self.is_log else "linear"

    def forward(self, x: FloatArray) -> FloatArray:
        """From the units of the series to the scale."""
        return np.log(x + self.shift) if self.is_log else x

    def inverse(self, z: FloatArray) -> FloatArray:
        """From the scale to the units of the series."""
        return np.exp(z) - self.shift if self.is_log else z

    def derivative(self, z: FloatArray) -> FloatArray:
        """That of `inverse`: how much the value grows for each unit of ``z``."""
        return np.exp(z) if self.is_log else np.ones(np.shape(z))


def candidate_scales(x: FloatArray, choice: str) -> list[Scale]:
    """The scales that may be tried.

    Parameters
    ----------
    x : ndarray of shape (n_rows,)
        Without gaps.
    choice : {"auto", "linear", "log"}
        "auto" tries logarithms of positive values, and of counts with zeros. Negative
        values always get the linear scale.

    Returns
    -------
    list of Scale
        One, or the linear and then the logarithmic.
    """
    if choice == "linear":
        return [Scale()]
    least = x.min()
    if least < 0 or (least == 0 and choice == "auto" and (x != np.rint(x)).any()):
        return [Scale()]
    # The smallest positive value is the unit in which the series counts.
    logs = Scale(True, 0.0 if least > 0 else float(x[x > 0].min(initial=np.inf)))
    return [logs] if choice == "log" else [Scale(), logs]
