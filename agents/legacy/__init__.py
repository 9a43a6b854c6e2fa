"""What the released agents need under the controls other than `waypoint`. It is kept for them, and gains nothing new.

An observation becomes an *input* (`memory`), a network turns that into a *decision* (`decisions`), and a decoder turns
the decision into an action (`decoders`). The network is `decision_policy`, the learned planner in `route/`, or an
algorithm's own MLP. The first two can learn from a planner, by `demonstrations` and `imitation`.

Nothing here knows of a training run: a `Task` says all that it needs.
"""
