"""Many estimators or many series in one call, in parallel through joblib."""

from typing import TYPE_CHECKING

from skcpd._utils._lazy import lazy_names

if TYPE_CHECKING:
    from skcpd.benchmark._compare import compare
    from skcpd.benchmark._detect_many import detect_many
    from skcpd.benchmark._function import FunctionDetector
    from skcpd.benchmark._published import published_estimators
    from skcpd.benchmark._simulate import simulate
    from skcpd.benchmark._summary import summarize

__all__ = [
    "FunctionDetector",
    "compare",
    "detect_many",
    "published_estimators",
    "simulate",
    "summarize",
]
_MODULES = {
    "FunctionDetector": "_function",
    "compare": "_compare",
    "detect_many": "_detect_many",
    "published_estimators": "_published",
    "simulate": "_simulate",
    "summarize": "_summary",
}

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_names(__name__, _MODULES)
