import numpy as np
import pytest

from skcpd._utils._min_change import MinChange, read_min_change


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (None, None),
        ("5%", MinChange(0.05, True)),
        (" 12.5 % ", MinChange(0.125, True)),
        ("0%", MinChange(0.0, True)),
        (20, MinChange(20.0, False)),
        (np.float32(0.5), MinChange(0.5, False)),
    ],
)
def test_a_percentage_is_relative_and_a_number_is_not(value, expected):
    assert read_min_change(value) == expected


@pytest.mark.parametrize("value", ["5", "five%", "%", "", True, [5], 1j])
def test_other_values_are_refused_with_both_forms(value):
    with pytest.raises(ValueError, match=r"neither a percentage nor a number.*'5%'"):
        read_min_change(value)


@pytest.mark.parametrize("value", [-1, "-5%", np.nan, np.inf, "nan%", "inf%"])
def test_an_amount_is_finite_and_not_negative(value):
    with pytest.raises(ValueError, match="negative or not finite"):
        read_min_change(value)
