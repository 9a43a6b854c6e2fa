"""The paper's own methods, to be read with the paper open."""
