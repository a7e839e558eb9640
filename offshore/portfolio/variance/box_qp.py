"""A dense interior-point solver for the small quadratic programs of the search.

The search solves thousands of these, with a hundred or so variables and often a singular Hessian, and needs no
guarantee from them: any answer gives a valid bound, and a good answer gives a tight one. At this size a general
solver spends its time setting up: HiGHS took about 50 times as long. For the same reason an iteration here makes as
few calls to NumPy as it can.
"""

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from offshore.common.units import Floats

_MAX_ITERATIONS = 50
_TO_BOUNDARY = 0.995
_RIDGE = 1e-11


def solve_box_qp(
    hessian: Floats,
    linear: Floats,
    rows: Floats,
    targets: Floats,
    upper: Floats,
    start: Floats,
    tolerance: float,
) -> tuple[Floats, Floats]:
    """Minimise x'Hx/2 + q'x where rows @ x = targets and 0 <= x <= upper, by Mehrotra's (1992) method.

    `start` lies strictly inside the box. Returns x and the rows' multipliers.
    """
    size, order = len(start), len(start) + len(rows)
    conditions = np.zeros((order, order), order="F")  # of optimality, for x and the negated multipliers
    conditions[:size, :size], conditions[size:, :size], conditions[:size, size:] = hessian, rows, rows.T
    right_side, point = np.concatenate([-linear, targets]), np.concatenate([start, np.zeros(len(rows))])
    system = np.empty_like(conditions)
    diagonal = system.ravel("F")[:: order + 1][:size]
    ridge = _RIDGE * max(1.0, hessian.diagonal().max())

    # What must stay positive, and its step. The first row of each is for the lower bounds, the second for the upper.
    positive, change = np.empty((2, 4, size))
    slack, dual, slack_step, dual_step = positive[:2], positive[2:], change[:2], change[2:]
    gradient = hessian @ start + linear
    slack[:] = start, upper - start
    dual[:] = 1 / slack + np.maximum([gradient, -gradient], 0)
    for _ in range(_MAX_ITERATIONS):
        residual, duality_gap = right_side - conditions @ point, np.vdot(slack, dual)
        if duality_gap < tolerance and np.abs(residual[size:]).max() < 1e-7:
            break
        weight = dual / slack
        system[:] = conditions
        diagonal += weight[0] + weight[1] + ridge
        factors, pivots, failed = dgetrf(system, overwrite_a=True)
        if failed:
            break
        aim = -dual
        for corrector in (False, True):
            step = dgetrs(factors, pivots, residual)[0]
            slack_step[0], slack_step[1] = step[:size], -step[:size]
            np.subtract(aim, weight * slack_step, out=dual_step)
            steepest = -(change / positive).min()
            length = 1 / max(1.0, steepest)
            if not corrector:
                products = slack_step * dual_step
                shrink = 1 - length + length**2 * products.sum() / duality_gap
                centring = (shrink**3 * duality_gap / (2 * size) - length * products) / slack
                residual[:size] += centring[0] - centring[1]
                aim += centring
        if not np.isfinite(steepest):
            break
        positive += _TO_BOUNDARY * length * change
        point += _TO_BOUNDARY * length * step
    return slack[0], -point[size:]
