"""What runs behind the environments: their state, the step, observations, random fields and the viewer."""
