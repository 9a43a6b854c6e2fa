"""Flying a plan or a policy through an environment."""
