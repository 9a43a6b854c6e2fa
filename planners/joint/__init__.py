"""`joint`: the path and the powers, optimised together."""
