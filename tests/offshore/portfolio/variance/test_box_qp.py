import numpy as np
import pytest

from offshore.portfolio.variance.box_qp import solve_box_qp


@pytest.mark.parametrize(
    ("hessian", "linear", "upper", "optimum", "multiplier"),
    [
        ([[8, 0], [0, 18]], [0, 0], [20, 20], [9, 4], 72),  # 8 x = 18 y = 72
        ([[8, 0], [0, 18]], [0, 0], [7, 20], [7, 6], 108),  # only y is free to move
        ([[1, 1], [1, 1]], [1, 2], [10, 10], [10, 3], 15),  # singular: the cheaper one fills first
    ],
)
def test_thirteen_units_on_two_sites_summed_by_hand(hessian, linear, upper, optimum, multiplier):
    hessian, linear, upper = (np.array(each, float) for each in (hessian, linear, upper))
    x, multipliers = solve_box_qp(hessian, linear, np.ones((1, 2)), np.array([13.0]), upper, upper / 2, 1e-9)
    assert [*x, *multipliers] == pytest.approx([*optimum, multiplier], rel=1e-6)
