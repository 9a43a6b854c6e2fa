"""The `route` policy: a network that sketches the rest of the flight, and flies the sketch's first slot."""
