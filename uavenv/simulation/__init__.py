"""What runs behind the environments: the simulators, and the layouts of their observations.

The compiled step and its state are in `stepping/`, and what is drawn from that state is in `views/`.
"""
