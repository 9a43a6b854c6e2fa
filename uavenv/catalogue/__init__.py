"""Where scenarios come from: names, files, random distributions and test suites."""
