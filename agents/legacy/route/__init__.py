"""The `route` policy: a learned planner. In each slot it plans the rest of the flight, and flies the first slot.

Its plan is a *tour*: a few stops, with a wait at each. Learned layers choose which nodes to visit and how far to move
each stop. Fixed layers between them know the channel's law: they order the stops, solve for the prices of power, and
differentiate the tour's value. The choice of visits is learned from a planner's demonstrations, and the moves from
that derivative. The shipped agents with this policy were trained with no reinforcement learning.

Read `network` first, for one pass from end to end, and then `workspace`, for the fixed layers that it calls.

| Job | Modules |
|---|---|
| What the policy is given | `inputs`, `remaining_mission`, `expected_gains` |
| What it remembers among buildings | `memory`, `shadow_memory`, `warm_start` |
| Making a tour | `tour`, `construction`, `timing` |
| Valuing and improving it | `pricing`, `forces`, `moves` |
| What the learned layers see | `place_features`, `stop_features`, and the tables of their `_columns` |
| Flying it | `first_slot`, `policy` |
| Training it | `loss` |

Stored weights mean nothing without the fixed layers that they were trained between. So every number in this folder
is part of an agent's format, and to change one is to need new weights.
"""
