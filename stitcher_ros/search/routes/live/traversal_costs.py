"""What makes one brick worse for a route than another. Costs are in lengths of open way."""

from stitcher_ros.compiled.jit import inline, inner
from stitcher_ros.compiled.vec import least, most
from stitcher_ros.world.live.bits import ALL, FACES, SIDE, Triple, between, beyond, count_bits, is_upright
from stitcher_ros.world.live.bricks import BLOCKED, KNOWN, OCCUPIED, Bricks, slot_of

CROWDING = 3.0  # For a brick that is nearly all blocked.
PINCH, PINCH_REACH = 1.0, 2  # For one that is blocked so many bricks to either side.
BERTH, BEHIND = 0.2, 1.5  # For each blocked one beside it, and more where it is itself unseen.
OCCLUSION, OCCLUSION_REACH = 1.5, 25.0  # For an unseen one at the vehicle. It fades over so many bricks.
TIGHT_VOXEL = 0.1  # Metres. These fall with the area of a larger voxel, since its gaps are wider.
LIKELY_WALL, WALL_REACH = 2.0, 6  # For an unseen one within so many above or below something upright.
HEADROOM = 2  # A surface with no return so many bricks above it is level, and no wall.


@inline
def _share(bricks: Bricks, layer: int, i: int, j: int, k: int) -> float:
    return count_bits(bricks.words[layer, slot_of(bricks, i, j, k)]) / 64


@inner
def extra_cost(bricks: Bricks, brick: Triple, distance: float) -> float:
    """What a brick costs on top of its length, so many bricks from the vehicle.

    A tight place is flown slowly, and often proves tighter. What is near and yet unseen lies behind
    something, which may fill it, and cannot be flown into at speed. Walls and trunks go on out of sight.
    """
    (i, j, k), words = brick, bricks.words
    extra = CROWDING * _share(bricks, BLOCKED, i, j, k) ** 2
    for axis in range(3):
        di, dj, dk = PINCH_REACH * (axis == 0), PINCH_REACH * (axis == 1), PINCH_REACH * (axis == 2)
        one_side = _share(bricks, BLOCKED, i + di, j + dj, k + dk)
        extra += PINCH * min(one_side, _share(bricks, BLOCKED, i - di, j - dj, k - dk))
    unseen = 1.0 - _share(bricks, KNOWN, i, j, k)
    for face in range(FACES):
        x, y, z = beyond(brick, face)
        extra += (BERTH + BEHIND * unseen) * _share(bricks, BLOCKED, x, y, z)
    extra += OCCLUSION * unseen * most(1.0 - distance / OCCLUSION_REACH, 0.0)
    extra *= least(TIGHT_VOXEL / bricks.resolution, 1.0) ** 2
    if unseen > 0.5:
        for way in range(-1, 2, 2):
            for step in range(1, WALL_REACH + 1):
                slot = slot_of(bricks, i, j, k + way * step)
                if not bricks.low[2] <= k + way * step < bricks.high[2] or words[KNOWN, slot] == ALL:
                    break
                if is_upright(words[OCCUPIED, slot]):
                    return extra + LIKELY_WALL
                if words[OCCUPIED, slot]:
                    break
    return extra


@inner
def brushes(bricks: Bricks, brick: Triple) -> bool:
    """Whether something is beside a brick, so that a route through it may be turning a corner."""
    crowded = False
    for face in range(4):
        i, j, k = beyond(brick, face)
        crowded |= _share(bricks, BLOCKED, i, j, k) > 0.5
    return crowded


@inner
def is_underground(bricks: Bricks, brick: Triple, voxels: int, height: int) -> bool:
    """Whether some voxels of a brick are unseen, and beneath a level surface that is below a voxel height."""
    i, j, k = brick
    if bricks.words[KNOWN, slot_of(bricks, i, j, k)] & voxels:
        return False
    for above in range(k, min((height >> 2) + 1, bricks.high[2] - HEADROOM)):
        slot = slot_of(bricks, i, j, above)
        if bricks.words[OCCUPIED, slot] & between(2, above, SIDE * above, height - 1):
            return bricks.words[OCCUPIED, slot_of(bricks, i, j, above + HEADROOM)] == 0
        if bricks.words[KNOWN, slot]:
            break
    return False
