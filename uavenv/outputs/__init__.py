"""A flight for others to read: pictures, and other programs' formats. Import a module only when it is needed."""
