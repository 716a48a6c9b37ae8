"""A window that slides along a flight, and the edits made through it.

The flight lies in a gap buffer. Primitives that the window has passed are at the front of the table, and
the rest are at the back, so an edit moves nothing else.
"""

from typing import NamedTuple

from stitcher_ros.compiled.jit import inner
from stitcher_ros.primitives.quintic import (
    COLUMNS,
    DURATION,
    Knot,
    after,
    effort,
    knot_at,
    load_knot,
    load_piece,
    store_knot,
    store_piece,
)
from stitcher_ros.values.state import Array

PINNED = COLUMNS  # One more column: whether a primitive ends on a point that must be flown through.
TIME = COLUMNS  # The same column of a chain: when the window passes a knot.
MAX_PINS = 64  # In one window.
SLIVER = 1e-6  # Seconds.
ROWS_PER_EDIT = 3


class Cursor(NamedTuple):
    """The start of the window: `offset` seconds into row `head`, with `done` rows passed."""

    done: int
    head: int
    offset: float


class Window(NamedTuple):
    """A stretch of the flight, which ends `offset` seconds into row `last`."""

    start: Knot
    end: Knot
    duration: float
    effort: float
    last: int
    offset: float
    pins: int  # How many pinned points it passes.


@inner
def _move(table: Array, source: int, target: int) -> None:
    for column in range(COLUMNS + 1):
        table[target, column] = table[source, column]


@inner
def rewind(table: Array, count: int) -> Cursor:
    """A cursor at the start of the `count` primitives that are at the front of the table."""
    head = len(table) - count
    for row in range(count - 1, -1, -1):
        _move(table, row, head + row)
    return Cursor(0, head, 0.0)


@inner
def advance(table: Array, cursor: Cursor, seconds: float) -> Cursor:
    """The cursor moved on. At the flight's end, its head is past the table."""
    done, head, offset = cursor.done, cursor.head, cursor.offset + seconds
    while head < len(table) and offset >= table[head, DURATION] - SLIVER:
        offset = max(offset - table[head, DURATION], 0.0)
        _move(table, head, done)
        done, head = done + 1, head + 1
    return Cursor(done, head, offset)


@inner
def window_at(table: Array, cursor: Cursor, length: float, chain: Array) -> Window:
    """The window from a cursor, whose pinned points become the bends of a chain.

    It stops short at the flight's end, or when the chain is full.
    """
    piece, last, pins = load_piece(table, cursor.head), cursor.head, 0
    start, spent, elapsed = knot_at(piece, cursor.offset), -effort(piece, cursor.offset), -cursor.offset
    while elapsed + piece.duration < length - SLIVER and last + 1 < len(table):
        if table[last, PINNED]:
            if pins == MAX_PINS:
                break
            pins += 1
            store_knot(chain, pins, load_knot(table, last + 1))
            chain[pins, TIME] = elapsed + piece.duration
        spent, elapsed, last = spent + effort(piece, piece.duration), elapsed + piece.duration, last + 1
        piece = load_piece(table, last)
    into = min(length - elapsed, piece.duration)
    return Window(start, knot_at(piece, into), elapsed + into, spent + effort(piece, into), last, into, pins)


@inner
def bend_at(table: Array, window: Window, time: float, chain: Array) -> int:
    """Make the state at a time inside a window the one bend of a chain. Returns that count."""
    row, into = window.last, window.offset - (window.duration - time)
    while into < 0.0:
        row -= 1
        into += table[row, DURATION]
    store_knot(chain, 1, knot_at(load_piece(table, row), into))
    chain[1, TIME] = time
    return 1


@inner
def has_room(cursor: Cursor) -> bool:
    """Whether the gap can take one more edit."""
    return cursor.done + ROWS_PER_EDIT < cursor.head


@inner
def replace(table: Array, cursor: Cursor, window: Window, chain: Array, count: int) -> Cursor:
    """Put the `count` primitives of a chain in a window's place."""
    done = cursor.done
    if cursor.offset > 0.0:
        _move(table, cursor.head, done)
        table[done, DURATION], table[done, PINNED] = cursor.offset, False
        done += 1
    head, ends_on_pin = window.last, False
    rest = after(load_piece(table, head), window.offset)
    if rest.duration > 0.0:
        store_piece(table, head, rest)
    else:
        head, ends_on_pin = head + 1, table[head, PINNED] != 0.0
    for row in range(count - 1, -1, -1):
        head -= 1
        store_piece(table, head, load_piece(chain, row))
        table[head, PINNED], ends_on_pin = ends_on_pin, window.pins > 0
    return Cursor(done, head, 0.0)
