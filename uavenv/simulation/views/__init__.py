"""Pictures of a mission in progress: the rendered frame, and the local map that a policy may observe."""
