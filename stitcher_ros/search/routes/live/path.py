"""From a search to a path of voxels, and from that to the few waypoints that clear lines join."""

from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.compiled.vec import Vec, clamp, least, load, norm, squared, store
from stitcher_ros.search.collision.live import TOLERANCE, line_keeps
from stitcher_ros.search.routes.live.brick_search import FACES, NO_FACE, PARENT, PASSED, VOXELS, place_of
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import Triple, across, beyond, bit_of, lowest_bit, middle_of, spread
from stitcher_ros.world.live.bricks import Bricks, passable, voxel_at
from stitcher_ros.world.live.room import MASKED_UNSEEN, room_at

PLANNED = 3 * TOLERANCE  # Voxels that a plan keeps beyond the clearance, to pass the checks after it.
KEPT_SHARE = 0.7  # A shortcut keeps this share of the spare room of the path that it replaces.
EASINGS, LONGEST_EASING = 3, 0.8  # Steps away from what is nearest, and the voxels in each.
ROOM = 3  # The column after a point of the path.


@kernel
def trace(nodes: Array, node: int, bit: int, start_bit: int, path: Array) -> int:
    """Write as many as fit of the voxels from one in a node back to the start. Returns their count."""
    count = 0
    while True:
        brick, voxels, parent = place_of(nodes, node), nodes[node, VOXELS], nodes[node, PARENT]
        if parent < 0:
            return _walk(brick, voxels, bit, 1 << start_bit, path, count)[1]
        face, then = nodes[node, FACES] & 7, nodes[node, FACES] >> 3
        entrance = across(nodes[parent, VOXELS], face)
        if then != NO_FACE:
            beside = beyond(place_of(nodes, parent), face)
            entered = nodes[node, PASSED]
            bit, count = _walk(brick, voxels, bit, across(entered, then), path, count)
            brick, voxels, bit = beside, entered, lowest_bit(across(1 << bit, then ^ 1))
        bit, count = _walk(brick, voxels, bit, entrance, path, count)
        node, bit = parent, lowest_bit(across(1 << bit, face ^ 1))


@inner
def _walk(brick: Triple, voxels: int, bit: int, exits: int, path: Array, count: int) -> tuple[int, int]:
    """Add a shortest way through some voxels of a brick to any of the exits. Returns which, and the count."""
    while True:
        if count < len(path):
            store(path, count, 0, middle_of(brick[0], brick[1], brick[2], bit))
        count += 1
        if exits >> bit & 1:
            return bit, count
        wave, steps = exits & voxels, spread(1 << bit)
        while not wave & steps:
            wave |= spread(wave) & voxels
        bit = lowest_bit(wave & steps)


@kernel
def last_blocked(bricks: Bricks, path: Array) -> int:
    """The last voxel of a path that a route may no longer pass, or −1."""
    for index in range(len(path) - 1, -1, -1):
        x, y, z = voxel_at(load(path, index, 0))
        if not passable(bricks, (x >> 2, y >> 2, z >> 2)) >> bit_of(x, y, z) & 1:
            return index
    return -1


@kernel
def nearest_step(path: Array, position: Vec) -> int:
    """The index of the first of a path's voxels that are nearest a position."""
    nearest = 0
    for index in range(1, len(path)):
        if squared(load(path, index, 0) - position) < squared(load(path, nearest, 0) - position):
            nearest = index
    return nearest


@kernel
def nearest_entrance(bricks: Bricks, position: Vec, around: Array, clearance: float, leaving: bool) -> int:
    """The first of the offsets (n, 3) from a position's voxel that is passable and in sight of it, or −1."""
    here = voxel_at(position)
    for index in range(len(around)):
        x, y, z = here[0] + around[index, 0], here[1] + around[index, 1], here[2] + around[index, 2]
        if passable(bricks, (x >> 2, y >> 2, z >> 2)) >> bit_of(x, y, z) & 1:
            middle = Vec(x + 0.5, y + 0.5, z + 0.5)
            start, end = (position, middle) if leaving else (middle, position)
            if line_keeps(bricks, start, end, clearance + PLANNED, MASKED_UNSEEN):
                return index
    return -1


@kernel
def straighten(bricks: Bricks, path: Array, clearance: float, comfort: float, kept: Array) -> int:
    """Ease a path (n, 4) away from what is near, and reach along it as far as each clear line goes.

    Writes the waypoints' indices, and returns their count. That is 0 if some step of it is not clear.
    """
    clearance += PLANNED
    last = _thin_and_ease(bricks, path, clearance, comfort) - 1
    kept[0], count = 0, 1
    while kept[count - 1] < last:
        here = kept[count - 1]
        reached, stride = here, last - here
        while stride:  # From the far end, since a path that leaves the line of sight often comes back to it.
            if reached + stride <= last and _sees(bricks, path, here, reached + stride, clearance):
                reached += stride
            stride = stride * 2 // 3 if reached == here else stride // 2
        if reached == here:
            reached += 1
            if not line_keeps(bricks, load(path, here, 0), load(path, reached, 0), clearance, MASKED_UNSEEN):
                return 0
        kept[count], count = reached, count + 1
    return count


@inner
def _thin_and_ease(bricks: Bricks, path: Array, clearance: float, comfort: float) -> int:
    """Ease a path in place, skipping the spare room round each point that stays put. Returns its length."""
    last, index, count = len(path) - 1, 0, 0
    while index <= last:
        was = load(path, index, 0)
        at, room = _eased(bricks, was, clearance + comfort, EASINGS * (0 < index < last))
        store(path, count, 0, at)
        path[count, ROOM], count = room, count + 1
        index += max(min(int(room - clearance + 0.5), last - index), 1) if at == was else 1
    return count


@inner
def _eased(bricks: Bricks, at: Vec, wanted: float, steps: int) -> tuple[Vec, float]:
    """A point that is moved toward the room wanted, and the room that it has."""
    best, away, step = -1.0, Vec(0.0, 0.0, 0.0), 0.0
    first, last = bricks.first, bricks.last
    for attempt in range(steps + 1):
        x, y, z = at + step * away
        if attempt:
            x, y = clamp(x, first[0] + 0.5, last[0] + 0.5), clamp(y, first[1] + 0.5, last[1] + 0.5)
            z = clamp(z, first[2] + 0.5, last[2] + 0.5)
        room = room_at(bricks, Vec(x, y, z), wanted, MASKED_UNSEEN)
        step /= 2
        if least(room.occupied, room.unseen) > best:
            at, best = Vec(x, y, z), least(room.occupied, room.unseen)
            if best >= wanted - TOLERANCE:
                break
            toward = room.to_occupied if room.occupied < room.unseen else room.to_unseen
            away, step = (-1.0 / (norm(toward) + 1e-9)) * toward, least(wanted - best, LONGEST_EASING)
    return at, best


@inner
def _sees(bricks: Bricks, path: Array, here: int, there: int, clearance: float) -> bool:
    room = path[there, ROOM]
    for index in range(here + 1, there):
        room = least(room, path[index, ROOM])
    needed = clearance + KEPT_SHARE * max(room - clearance, 0.0)
    # A line that begins with less than is asked for may get a little nearer, so ask no more than it has.
    needed = max(least(needed, path[here, ROOM]), clearance)
    return line_keeps(bricks, load(path, here, 0), load(path, there, 0), needed, MASKED_UNSEEN)
