"""Methods flown on the same scenarios: the results as plain data, then their tables and files."""
