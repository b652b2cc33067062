# SPDX-License-Identifier: MIT
"""The ball that the examples play, and what its damage costs."""

BALL_RADIUS = 40
BALL_SIZE = 2 * BALL_RADIUS + 1
# Its way in a frame, until it first reaches an edge.
STEP_X, STEP_Y = 13, 7


def damage_bytes(age: int) -> int:
    """The squares of the ball now and so many frames ago. Their overlap counts once."""
    overlap = max(0, BALL_SIZE - age * STEP_X) * max(0, BALL_SIZE - age * STEP_Y)
    return 4 * (2 * BALL_SIZE**2 - overlap)


def played_bytes(width: int, height: int, frames: int, buffers: int) -> list[int]:
    """A whole frame for each buffer that the pool has handed out, and damage as they take turns."""
    whole = 4 * width * height
    return [used * whole + (frames - used) * damage_bytes(used) for used in range(1, buffers + 1)]
