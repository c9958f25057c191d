import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skcpd import FuzzyChangePeriod
from skcpd.datasets import make_trend_turn


def test_corrected_examples_2_1_to_2_3():
    # The paper grades these values as they are, so they are fed as the steps.
    x = np.cumsum([0, 0.8, 1.7, 2.9, 4.1, 3.5, 3.2, 4.3, 3.6])
    fitted = FuzzyChangePeriod(3, centers=[0.5, 1.5, 2.5, 3.5, 4.5]).fit(x)
    assert_allclose(fitted.memberships_.iloc[0], [0.7, 0.3, 0, 0, 0])
    assert_allclose(fitted.memberships_.sum(axis=1), 1)
    assert_allclose(fitted.indicator_, [-1.7, -0.8, 0.4, 1.6, 1.0, 0.7, 1.8, 1.1])
    assert_allclose(fitted.detection_sequence_, [-2.1, 1.2, 3.0, 3.3, 3.5, 3.6])


def with_sums(sums, degree, **options):
    """A detector fitted to a series whose detection sequence is ``sums`` from time 1."""
    steps = [0.0] * (degree - 1)
    for total in sums:
        steps.append(total - sum(steps[len(steps) - degree + 1 :]))
    x = pd.Series(np.cumsum([0, *steps]), np.arange(len(steps) + 1) - degree + 1)
    return FuzzyChangePeriod(
        degree, centers=[-99, 99], weights=[-99, 99], **options
    ).fit(x)


def test_example_2_4():
    sums = [6.768, 8.779, 7.807, 5.699, 9.157, 8.822, 5.719, 6.76, 6.998, 3.923, 2.085]
    sums += [-0.467, 0.903, 0.557, -4.167, -4.23, -4.272, -9.525, -8.633, -9.614]
    fitted = with_sums(sums, 10, threshold=4)
    assert fitted.periods_[["start_time", "end_time", "kind"]].values.tolist() == [
        [4, 8, "peak"]
    ]
    assert fitted.change_times_.tolist() == [6]
    assert fitted.trends_["direction"].tolist() == ["up", "down"]


def test_a_jump_of_the_band_is_one_row_and_pauses_come_on_request():
    sums = [0, 5, 5, 1, 1, 5, -5, -5, 0]
    assert with_sums(sums, 3, threshold=4).periods_["length"].tolist() == [1]
    fitted = with_sums(sums, 3, threshold=4, pauses=True)
    assert fitted.periods_["kind"].tolist() == ["pause", "peak"]
    assert len(fitted.change_points_) == 1


@pytest.mark.parametrize(("model", "kind"), [(1, "peak"), (2, "trough")])
def test_models_1_and_2(model, kind):
    for seed in range(30):
        x, _ = make_trend_turn(model, random_state=seed)
        (period,) = FuzzyChangePeriod().fit(x).periods_.itertuples()
        assert period.start <= 199 < period.stop
        assert period.kind == kind


def test_columns_are_averaged():
    X = np.column_stack([make_trend_turn(random_state=s)[0] * 10**s for s in range(2)])
    alone = [FuzzyChangePeriod().fit(x).indicator_ for x in X.T]
    assert_allclose(
        FuzzyChangePeriod().fit(X).indicator_, np.mean(alone, axis=0), atol=1e-12
    )


def test_a_series_without_turns_is_one_trend():
    assert FuzzyChangePeriod().fit(-np.arange(30)).trends_["direction"].tolist() == [
        "down"
    ]
    assert FuzzyChangePeriod().fit(np.ones(30)).trends_["direction"].tolist() == [
        "none"
    ]


@pytest.mark.parametrize(
    "options",
    [
        {"centers": [1, 0]},
        {"centers": [0, 1], "weights": [1, 2, 3]},
        {"weights": ["a"]},
    ],
)
def test_bad_sets_are_named(options):
    with pytest.raises(ValueError, match=f"'{next(iter(options))}'"):
        FuzzyChangePeriod(**options).fit(np.arange(30))
