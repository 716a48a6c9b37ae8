"""The graph of regions, which stage 1 searches before it looks at any voxel."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from typing import NamedTuple, TypeVar

import numpy as np

from stitcher_ros.compiled.jit import inner, int64, kernel, uint64
from stitcher_ros.compiled.simd import SINGLES
from stitcher_ros.compiled.vec import ZERO, Vec, clamp, norm
from stitcher_ros.values.state import Array
from stitcher_ros.world.field import OFFSET, STRIDE, Field, distance_bound
from stitcher_ros.world.grid import BLOCK, Grid, Voxel, centre, steps_are_free
from stitcher_ros.world.regions import Regions, holds

ROOMY = 3.5  # Clearances. An anchor gains nothing from more room than this.
CENTRE_PULL = 0.3  # Room that an anchor gives up for each metre nearer its region's middle.
DETOUR = 1.3  # How much longer than its two halves a hop through an opening is taken to be.
CRAMPED = 2.0  # Clearances. With less room than this a flight must slow down, so a hop counts as longer,
CRAMPED_COST = 3.0  # by up to this many times its length.
CRAMPED_SAMPLES = 5
FAR = 1 << 20  # More than any squared distance within two blocks.

# The 13 neighbouring blocks that come later, so that each pair is met once.
_LATER_BLOCKS: Array = np.array(list(np.ndindex(3, 3, 3))[14:]) - 1

Result = TypeVar("Result")


class Roadmap(NamedTuple):
    """One node a region. An edge means that free voxels join the two anchors, within their blocks' box."""

    anchors: Array  # (regions, 3): a roomy voxel near the middle of each.
    components: Array  # (regions,): equal wherever a route exists.
    first_edge: Array  # (regions + 1,)
    targets: Array  # (edges,). This and the next have a vector to spare, since they are read in lanes.
    lengths: Array  # (edges,), in voxels, and more where it is cramped.


def build_roadmap(
    grid: Grid, field: Field, regions: Regions, clearance: float, second_core: Executor
) -> Roadmap:
    """Join the regions of neighbouring blocks that touch, or whose anchors see each other."""
    count = len(regions.masks)
    anchors = np.empty((count, 3), np.int32)
    _on_both_cores(
        second_core, lambda part: _place_anchors(grid, field, regions, ROOMY * clearance, anchors, part)
    )
    # Two blocks of a and b regions have at most ab ≤ (a² + b²) / 2 edges between them.
    capacity = len(_LATER_BLOCKS) * int(np.square(np.diff(regions.spans), dtype=np.int64).sum())

    def link(part: int) -> tuple[Array, Array]:
        ends, lengths = np.empty((capacity, 2), np.int32), np.empty(capacity, np.float32)
        edges = _link(grid, field, regions, anchors, CRAMPED * clearance, ends, lengths, part)
        return ends[:edges], lengths[:edges]

    ends, lengths = map(np.concatenate, zip(*_on_both_cores(second_core, link), strict=True))
    first_edge = np.zeros(count + 1, np.int32)
    first_edge[:] = np.bincount(ends.ravel(), minlength=count + 1).cumsum()
    targets, both_ways = np.zeros(ends.size + SINGLES, np.int32), np.zeros(ends.size + SINGLES, np.float32)
    roadmap = Roadmap(anchors, np.arange(count, dtype=np.int32), first_edge, targets, both_ways)
    _file_edges(roadmap, ends, lengths)
    return roadmap


@kernel
def _file_edges(roadmap: Roadmap, ends: Array, lengths: Array) -> None:
    """File each edge under both of its ends, and join their components.

    A region's `first_edge` counts down from the end of its edges, and its component starts as itself.
    """
    components = roadmap.components
    for edge in range(len(ends)):
        for side in range(2):
            slot = roadmap.first_edge[ends[edge, side]] - 1
            roadmap.first_edge[ends[edge, side]] = slot
            roadmap.targets[slot], roadmap.lengths[slot] = ends[edge, 1 - side], lengths[edge]
        here, there = _root(components, int64(ends[edge, 0])), _root(components, int64(ends[edge, 1]))
        components[max(here, there)] = min(here, there)
    for region in range(len(components)):
        components[region] = _root(components, region)


@inner
def _root(components: Array, region: int) -> int:
    while components[region] != region:
        components[region] = components[components[region]]
        region = int64(components[region])
    return region


def _on_both_cores(second_core: Executor, work: Callable[[int], Result]) -> tuple[Result, Result]:
    """Do part 0 and part 1 at once. A part is the blocks whose index along x is even, or odd."""
    odd = second_core.submit(work, 1)
    return work(0), odd.result()


@inner
def anchor_of(anchors: Array, region: int) -> Voxel:
    row = uint64(region)
    return int64(anchors[row, 0]), int64(anchors[row, 1]), int64(anchors[row, 2])


@inner
def voxels_apart(a: Voxel, b: Voxel) -> float:
    return math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)


@kernel
def _place_anchors(
    grid: Grid, field: Field, regions: Regions, roomy: float, anchors: Array, part: int
) -> None:
    for bi, bj, bk in np.ndindex(regions.spans.shape[:3]):
        if bi % 2 != part:
            continue
        corner = (bi * BLOCK, bj * BLOCK, bk * BLOCK)
        for region in range(regions.spans[bi, bj, bk, 0], regions.spans[bi, bj, bk, 1]):
            # The field's own samples first. Only a sliver of a region holds none of them.
            for first, stride in ((OFFSET, STRIDE), (1, 2), (0, 1)):
                anchor = _best_voxel(grid, field, regions, region, corner, roomy, first, stride)
                if anchor[0] >= 0:
                    anchors[region, 0], anchors[region, 1], anchors[region, 2] = anchor
                    break


@inner
def _best_voxel(
    grid: Grid,
    field: Field,
    regions: Regions,
    region: int,
    corner: Voxel,
    roomy: float,
    first: int,
    stride: int,
) -> Voxel:
    """Of every `stride`-th voxel in a region, the one that best trades room against being central."""
    total, count, best, best_score = ZERO, 0, (-1, -1, -1), -math.inf
    for scoring in (False, True):
        for i in range(first, BLOCK, stride):
            for j in range(first, BLOCK, stride):
                for k in range(first, BLOCK if regions.masks[region, i, j] else 0, stride):
                    voxel = (corner[0] + i, corner[1] + j, corner[2] + k)
                    if not holds(regions, region, voxel):
                        continue
                    position = centre(grid, voxel)
                    if not scoring:
                        total, count = total + position, count + 1
                        continue
                    pull = CENTRE_PULL * norm(position - (1.0 / count) * total)
                    if roomy - pull <= best_score:
                        continue
                    score = min(distance_bound(field, position), roomy) - pull
                    if score > best_score:
                        best, best_score = voxel, score
    return best


@kernel
def _link(
    grid: Grid,
    field: Field,
    regions: Regions,
    anchors: Array,
    cramped: float,
    ends: Array,
    lengths: Array,
    part: int,
) -> int:
    """Write each edge once, and return how many there are."""
    spans = regions.spans
    nx, ny, nz = spans.shape[:3]
    edges = 0
    for bi, bj, bk in np.ndindex(nx, ny, nz):
        if bi % 2 != part:
            continue
        for later in range(len(_LATER_BLOCKS)):
            step = anchor_of(_LATER_BLOCKS, later)
            ni, nj, nk = bi + step[0], bj + step[1], bk + step[2]
            if not (0 <= ni < nx and 0 <= nj < ny and 0 <= nk < nz):
                continue
            for here in range(spans[bi, bj, bk, 0], spans[bi, bj, bk, 1]):
                for there in range(spans[ni, nj, nk, 0], spans[ni, nj, nk, 1]):
                    start, end = anchor_of(anchors, here), anchor_of(anchors, there)
                    if steps_are_free(grid, start, end):
                        length = voxels_apart(start, end)
                    else:
                        length = DETOUR * _through_face(regions, here, there, start, end, step)
                    if length < math.inf:
                        length *= _slowdown(field, centre(grid, start), centre(grid, end), cramped)
                        ends[edges, 0], ends[edges, 1], lengths[edges] = here, there, length
                        edges += 1
    return edges


@inner
def _slowdown(field: Field, start: Vec, end: Vec, cramped: float) -> float:
    total = 0.0
    for sample in range(CRAMPED_SAMPLES):
        room = distance_bound(field, start + (sample / (CRAMPED_SAMPLES - 1)) * (end - start))
        total += clamp(1.0 - room / cramped, 0.0, 1.0) ** 2
    return 1.0 + CRAMPED_COST * total / CRAMPED_SAMPLES


@inner
def _through_face(regions: Regions, here: int, there: int, start: Voxel, end: Voxel, step: Voxel) -> float:
    """The way between two anchors through the opening in their blocks' shared face that is nearest both."""
    if abs(step[0]) + abs(step[1]) + abs(step[2]) > 1:
        return math.inf
    i0, j0, k0 = end[0] & -BLOCK, end[1] & -BLOCK, end[2] & -BLOCK
    mi, mj, mk = (start[0] + end[0]) // 2 - i0, (start[1] + end[1]) // 2 - j0, (start[2] + end[2]) // 2 - k0
    best, nearest = end, FAR
    for row in range(1 if step[0] else BLOCK):
        i = 0 if step[0] else (mi + row) & (BLOCK - 1)  # From the middle, which is most often open.
        near, far = regions.masks[here, i - step[0]], regions.masks[there, i]  # Index -1 is the far side.
        for column in range(0 if (i - mi) ** 2 >= nearest else 1 if step[1] else BLOCK):
            j = 0 if step[1] else (mj + column) & (BLOCK - 1)
            openings = (int64(near[j - step[1]]) >> (BLOCK - 1) * step[2]) & int64(far[j])
            k, aside = 0, (i - mi) ** 2 + (j - mj) ** 2
            while aside < nearest and openings >> k:
                gap = aside + (k - mk) ** 2
                if (openings >> k) & 1 and gap < nearest:
                    best, nearest = (i0 + i, j0 + j, k0 + k), gap
                k += 1
    return voxels_apart(start, best) + voxels_apart(best, end) if nearest < FAR else math.inf
