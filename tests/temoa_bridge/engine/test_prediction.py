"""The weights at which some scenarios give another, on numbers that can be checked by hand."""

import numpy as np
from pytest import approx

from temoa_bridge.engine.inputs import Entries
from temoa_bridge.engine.prediction import span_of, weights_of


def entries(*values):
    """An entry of None is a row that the database lacks."""
    keys = [key for key, value in enumerate(values) if value is not None]
    return Entries(np.array(keys), np.array([values[key] for key in keys], float))


def test_three_corners_give_a_grid_of_two_prices():
    grid = [entries(3 * gas, 5 * gas, carbon or None) for gas in (1, 1.5, 2) for carbon in (0, 25, 100)]
    span = span_of(grid, most_corners=8)
    assert len(span.corners) == 3 and len(span.weights) == 9
    assert np.count_nonzero(span.weights[span.check]) == 3
    corners = [entries(3, 5, None), entries(6, 10, None), entries(3, 5, 100)]
    assert weights_of(entries(4.5, 7.5, 25), corners) == approx([0.25, 0.5, 0.25])
    assert weights_of(entries(6, 10, 100), corners) == approx([-1, 1, 1])


def test_a_point_off_the_line_or_far_along_it_is_not_given():
    line = [entries(3, 5), entries(6, 10)]
    assert weights_of(entries(4.5, 7.5 + 1e-7), line) is None
    assert weights_of(entries(3000, 5000), line) is None
    assert weights_of(entries(4.5, 7.5, 1e-9), line) is None


def test_a_prohibitive_cost_does_not_hide_a_small_difference():
    assert weights_of(entries(1.001, 2), [entries(1, 1), entries(1e12, 1), entries(1, 3)]) is None


def test_between_the_corners_no_weight_is_negative():
    caps = [entries(cap) for cap in (30, 10, 50, 20, 40)]
    span = span_of(caps, most_corners=16, between=True)
    assert sorted(span.corners) == [1, 2] and span.check == 0 and span.weights[0] == approx([0.5, 0.5])
    assert weights_of(entries(55), caps[1:3], between=True) is None


def test_points_that_need_too_many_corners_are_left_out():
    span = span_of([entries(*row) for row in np.eye(5)], most_corners=3)
    assert sorted(span.weights) == sorted(span.corners) and len(span.corners) == 3 and span.check is None
