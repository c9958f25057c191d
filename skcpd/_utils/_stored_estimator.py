"""The base of every estimator that a user may have pickled."""

import inspect
from typing import Any

from sklearn.base import BaseEstimator

_PARAMETER_NAMES: dict[Any, list[str]] = {}


class StoredEstimator(BaseEstimator):
    """An estimator whose pickles from earlier releases keep working."""

    _defaults_for_old_pickles: dict[str, Any] = {}
    """For a new parameter whose default is not what earlier releases did."""

    @classmethod
    def _get_param_names(cls) -> list[str]:
        # scikit-learn reads the signature anew for each clone and each validation,
        # which costs as much as fitting a short series.
        if (names := _PARAMETER_NAMES.get(cls.__init__)) is None:
            names = _PARAMETER_NAMES[cls.__init__] = super()._get_param_names()
        return list(names)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give a parameter that is newer than the pickle its default."""
        super().__setstate__(state)
        if missing := [n for n in self._get_param_names() if not hasattr(self, n)]:
            parameters = inspect.signature(type(self).__init__).parameters
            for name in missing:
                default = self._defaults_for_old_pickles.get(
                    name, parameters[name].default
                )
                if default is not inspect.Parameter.empty:
                    setattr(self, name, default)
