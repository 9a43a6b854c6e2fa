"""The entries of a *decision*, which is what our networks put out in place of an action.

A decision is a point to fly toward and a price on each node's power. Both stay sensible for many slots, where a
velocity and K powers do not, so noise on them explores whole tours. Its entries are:

- 0, 1: the point, from the centre of the nodes, in the observation's unit of length;
- 2: a level added to every node's entry;
- 3: for outage in an imperfect world, how far above the threshold to aim;
- 4 onward: one for each node. Its weight (1 / price) is K × even spending × exp((level + entry) / 2).

With `control="flight"` a decision is the point alone, and for DQN it is the number of a heading.

In 3-D, two more entries come last: the altitude to fly toward, from −1 at the lowest to 1 at the highest; and a
slowness, which saves the battery.

Stored weights mean nothing without these numbers, so they are part of an agent's format.
"""

DECISION_CONTROLS = ("full", "flight", "prices")
"""The environments' controls under which a decision can be carried out."""
POINT = 2
"""The number of entries that give the point."""
LEVEL, MARGIN, FIRST_NODE = 2, 3, 4
ALTITUDE, SLOWNESS = -2, -1
PRICE_SCALE = 0.5
"""What a unit of an entry adds to the logarithm of a node's weight."""
LIMIT = 8.0
"""No entry is larger than this, in either direction."""
SLOWEST = 0.4
"""The share of top speed below which no slowness takes the UAV."""
