"""Triangles that cover a mesh's faces, without closing the doorway that a concave face leaves."""

import numpy as np

# Clipping ears takes quadratic time or more. A larger face becomes a fan, which covers too much but no less.
_MAX_CLIPPED_CORNERS = 500


def triangulate(faces: np.ndarray) -> np.ndarray:
    """The (m, 3, 3) triangles of (n, k, 3) faces. A line, with k = 2, becomes a triangle of no width."""
    if faces.shape[1] <= 3:
        return faces[:, [0, 1, -1]]
    if faces.shape[1] > _MAX_CLIPPED_CORNERS:
        return _fan(faces)
    spokes = faces[:, 1:] - faces[:, :1]
    areas = np.cross(spokes[:, :-1], spokes[:, 1:])
    normals = areas.sum(axis=1)
    # A fan is exact unless one of its triangles faces backwards.
    folded = (np.einsum("nki,ni->nk", areas, normals) < 0).any(axis=1)
    return np.concatenate([_fan(faces[~folded]), *map(_clip_ears, faces[folded], normals[folded])])


def _fan(faces: np.ndarray) -> np.ndarray:
    second = np.arange(1, faces.shape[1] - 1)
    return faces[:, np.column_stack([0 * second, second, second + 1])].reshape(-1, 3, 3)


def _clip_ears(face: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """Cut off, one by one, the corners whose triangle holds no other corner."""
    axis = int(np.abs(normal).argmax())
    # The face as complex numbers, seen from the side on which it runs anticlockwise.
    flat = face[:, (axis + 1) % 3] + 1j * np.sign(normal[axis]) * face[:, (axis + 2) % 3]
    ring, ears, misses = list(range(len(face))), [], 0
    while len(ring) > 3 and misses < len(ring):
        if _is_ear(flat[ring]):
            ears.append(ring[:3])
            del ring[1]
            misses = 0
        else:
            misses += 1
        ring.append(ring.pop(0))
    # More than a triangle is left only of a face that crosses itself.
    return np.concatenate([face[np.array(ears, int).reshape(-1, 3)], _fan(face[None, ring])])


def _is_ear(ring: np.ndarray) -> bool:
    """Whether the first three corners turn left, and no other lies in or on their triangle."""
    a, b, c = ring[:3]
    if _turn(a, b, c) < 0:
        return False
    others = ring[(ring != a) & (ring != b) & (ring != c)]
    return not ((_turn(a, b, others) >= 0) & (_turn(b, c, others) >= 0) & (_turn(c, a, others) >= 0)).any()


def _turn(start: np.ndarray, end: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Positive for the points to the left of a line."""
    return ((end - start).conjugate() * (points - start)).imag
