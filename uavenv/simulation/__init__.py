"""What runs behind the environments: their state, the step, observations, random draws and the viewer."""
