"""The open world's fields as users state them, their checks, and the geometry that is built from them."""
