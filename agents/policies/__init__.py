"""The networks that take any number of nodes, and how their outputs become actions."""
