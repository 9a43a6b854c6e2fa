"""Motion: the speed limit, and keeping the end within reach."""

import math

from ..support.compiling import inline
from ..support.vector_math import TINY

TOO_FAST = 1.0 + 1e-6  # a share of top speed that float32 rounding cannot explain
STEERING = 1e-5  # of one slot's reach: a smaller correction is float32 rounding too
_TAUT = 1.0 - 1e-14  # of the distance left that can be flown: the rest is float64 rounding


@inline
def move(
    x: float,
    y: float,
    vx: float,
    vy: float,
    end_x: float,
    end_y: float,
    end_radius: float,
    reach: float,
    slots_after: int,
) -> tuple[float, float, bool, bool]:
    """Return the next position for a velocity in shares of top speed, and whether speed and deadline each changed it.

    The allowed positions are a lens, within `reach` of (x, y) and within `slots_after` steps of the disc of
    `end_radius` about the end, which may be infinite. A position outside the lens is replaced by the nearest inside.
    """
    speed = math.sqrt(vx * vx + vy * vy)
    too_fast = speed > TOO_FAST
    stride = reach / max(speed, 1.0)
    to_x, to_y = x + stride * vx, y + stride * vy
    slack = reach * slots_after + end_radius  # the farthest from the end that the UAV may be after this move
    miss = math.sqrt((to_x - end_x) ** 2 + (to_y - end_y) ** 2)
    if miss <= slack:
        return to_x, to_y, too_fast, False
    steered = miss - slack > STEERING * reach

    # The nearest point that meets the deadline will do, if it is within reach.
    near_x, near_y = end_x + (to_x - end_x) * slack / miss, end_y + (to_y - end_y) * slack / miss
    distance = math.sqrt((end_x - x) ** 2 + (end_y - y) ** 2)
    if slack == 0.0 or distance == 0.0 or (near_x - x) ** 2 + (near_y - y) ** 2 <= reach * reach:
        return near_x, near_y, too_fast, steered

    # Otherwise take the nearer tip of the lens, by its offsets along the direction u to the end, and across it.
    ux, uy = (end_x - x) / distance, (end_y - y) / distance
    if distance >= (reach + slack) * _TAUT:  # the lens has shrunk to a point
        along = (distance - end_radius) / (slots_after + 1)
        return x + along * ux, y + along * uy, too_fast, steered
    along = min(max(((distance - slack) * (distance + slack) + reach * reach) / (2.0 * distance), -reach), reach)
    across = math.copysign(math.sqrt(reach * reach - along * along), ux * vy - uy * vx)
    return x + along * ux - across * uy, y + along * uy + across * ux, too_fast, steered


@inline
def toward(dx: float, dy: float, reach: float) -> tuple[float, float]:
    """Return the velocity, in shares of top speed, that flies to a point at this offset and stops there."""
    longer = max(math.sqrt(dx * dx + dy * dy), reach, TINY)
    return dx / longer, dy / longer
