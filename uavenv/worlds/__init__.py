"""The open world's settings as users state them, their checks, and the geometry that is built from them."""
