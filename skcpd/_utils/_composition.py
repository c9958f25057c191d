"""Find the last step of a Pipeline or a search."""

from typing import Any


def last_step(estimator: Any, X: Any = None) -> tuple[Any, Any]:
    """The innermost last step of a fitted estimator, and ``X`` as it reaches it."""
    # Imported here, since a program that fits one detector never needs it.
    from sklearn.pipeline import Pipeline

    while True:
        if isinstance(estimator, Pipeline) and estimator.steps:
            if X is not None:
                for _, step in estimator.steps[:-1]:
                    X = X if step in (None, "passthrough") else step.transform(X)
            estimator = estimator[-1]
        elif hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        else:
            return estimator, X
