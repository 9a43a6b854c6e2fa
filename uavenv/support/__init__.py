"""What the rest is built with: checks of input, safe writing, compiling and vector arithmetic."""
