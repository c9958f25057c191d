"""Many estimators or many series in one call, in parallel through joblib."""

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
