"""What the policies share, and the `set` policy.

An observation becomes an *input* (`memory`), a network turns that into a *decision* (`decisions`), and a decoder turns
the decision into an action (`decoders`). Nothing here knows of a training run: a `Task` says all that it needs.
"""
