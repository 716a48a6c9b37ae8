"""Several primitives in a row that pass given points at given times, with the least ∫|jerk|².

A chain is a table with a row a knot. Its caller gives each knot's position and the time to the next, and
the full state of the first and the last.
"""

from stitcher_ros.compiled.jit import inner
from stitcher_ros.compiled.vec import load, store
from stitcher_ros.primitives.quintic import DURATION, Knot, join, load_knot, store_piece
from stitcher_ros.values.state import Array

POSITION, VELOCITY, ACCELERATION = 0, 3, 6
GAINS = 9  # Four columns that are spare until the primitives are written.


@inner
def join_chain(chain: Array, count: int) -> None:
    """Turn the first `count` + 1 knots into `count` primitives.

    Effort is quadratic in the knots' velocities v and accelerations a, and ties each only to its neighbours.
    So a pass forward finds each knot's best (v, a) as a linear function of the next knot's (w, b), and a pass
    back fills them in. The coefficients are half the derivatives of `lqmt.fixed_effort`.
    """
    v, a = load(chain, 0, VELOCITY), load(chain, 0, ACCELERATION)
    v_w = v_b = a_w = a_b = 0.0  # The first knot is fixed.
    for row in range(1, count):
        here = load(chain, row, POSITION)
        p, q = 1.0 / chain[row - 1, DURATION], 1.0 / chain[row, DURATION]
        before = p**3 * (here - load(chain, row - 1, POSITION))
        behind = q**3 * (load(chain, row + 1, POSITION) - here)
        vw, vb, aw, ab = _coupling(p)
        vv = 192.0 * (p**3 + q**3) + vw * v_w + aw * a_w
        va = 36.0 * (q**2 - p**2) + vw * v_b + aw * a_b
        aa = 9.0 * (p + q) + vb * v_b + ab * a_b
        pull_v = 360.0 * (p * before + q * behind) - vw * v - aw * a
        pull_a = 60.0 * (behind - before) - vb * v - ab * a
        scale = 1.0 / (vv * aa - va**2)
        v, a = scale * (aa * pull_v - va * pull_a), scale * (vv * pull_a - va * pull_v)
        vw, vb, aw, ab = _coupling(q)
        v_w, v_b = scale * (va * aw - aa * vw), scale * (va * ab - aa * vb)
        a_w, a_b = scale * (va * vw - vv * aw), scale * (va * vb - vv * ab)
        store(chain, row, VELOCITY, v)
        store(chain, row, ACCELERATION, a)
        chain[row, GAINS], chain[row, GAINS + 1] = v_w, v_b
        chain[row, GAINS + 2], chain[row, GAINS + 3] = a_w, a_b
    for row in range(count - 1, -1, -1):
        (position, v, a), end = load_knot(chain, row), load_knot(chain, row + 1)
        if row:
            v = v + chain[row, GAINS] * end.velocity + chain[row, GAINS + 1] * end.acceleration
            a = a + chain[row, GAINS + 2] * end.velocity + chain[row, GAINS + 3] * end.acceleration
        store_piece(chain, row, join(Knot(position, v, a), end, chain[row, DURATION]))


@inner
def _coupling(r: float) -> tuple[float, float, float, float]:
    """Half the coefficients of v·w, v·b, a·w and a·b in the effort of a primitive that lasts 1/r."""
    return 168.0 * r**3, -24.0 * r**2, 24.0 * r**2, -3.0 * r
