"""What the imputer's parameters ask for, in rows of the series at hand."""

from numbers import Integral
from typing import Any, NamedTuple

from skcpd._algorithms._statespace._arima import Orders
from skcpd._algorithms._statespace._companion_filter import MAX_STATE_SIZE
from skcpd.io._calendar import Grid
from skcpd.io._calendar._periods import resolve_periods

# Longer seasons become harmonic regressors, unless their orders are given.
_MAX_STATE_PERIOD = 24


class Request(NamedTuple):
    """What the user fixed; None leaves those orders to the search."""

    order: tuple[int, ...] | None
    seasonal_order: tuple[int, ...] | None
    state_period: int
    """The period of the seasonal orders, or 0."""
    long_periods: tuple[float, ...]

    @property
    def periods(self) -> tuple[float, ...]:
        return tuple(p for p in (self.state_period, *self.long_periods) if p)

    @property
    def joint_order(self) -> int | None:
        """The lags of a joint model: an ARIMA(p, d, 0) has ``p + d`` of them."""
        if self.order is None or self.order[2]:
            return None
        return max(sum(self.order), 1)


def resolve_request(
    given_order: Any, given_seasonal: Any, given_period: Any, grid: Grid | None
) -> Request:
    """The parameters ``order``, ``seasonal_order`` and ``period``, checked."""
    order = _read_orders(given_order, "order", (3,))
    seasonal = _read_orders(given_seasonal, "seasonal_order", (3, 4))
    periods = resolve_periods(given_period, grid)
    plain = order is not None and seasonal is None and given_period is None
    if given_seasonal is None or plain:
        periods = ()
    short = 0
    if seasonal is not None and any(seasonal[:3]):
        period = (*seasonal[3:], *periods, 0)[0]
        if period < 2 or period != int(period):
            raise ValueError(
                f"seasonal_order={given_seasonal!r} needs a whole period of 2 "
                "rows or more. Pass period=..., or give X a regular date index."
            )
        short = int(period)
        if given_period is None:
            periods = ()
    elif seasonal is None and periods and periods[0] in range(_MAX_STATE_PERIOD + 1):
        short = int(periods[0])
    seasonal = seasonal and seasonal[:3]
    orders = Orders._make((*(order or (0, 0, 0)), *(seasonal or (0, 0, 0)), short))
    if orders.state_size > MAX_STATE_SIZE:
        raise ValueError(
            f"{orders} has a state of {orders.state_size} values, and the limit is "
            f"{MAX_STATE_SIZE}. For a long period leave seasonal_order='auto', "
            "which uses harmonic regressors."
        )
    return Request(order, seasonal, short, tuple(p for p in periods if p > short))


def _read_orders(
    given: Any, name: str, lengths: tuple[int, ...]
) -> tuple[int, ...] | None:
    if given is None or isinstance(given, str):
        return None
    whole = all(isinstance(entry, Integral) and int(entry) >= 0 for entry in given)
    if len(given) not in lengths or not whole:
        raise ValueError(
            f"The {name!r} parameter of KalmanImputer must be 'auto' or three "
            f"non-negative integers. Got {given!r} instead."
        )
    return tuple(int(entry) for entry in given)
