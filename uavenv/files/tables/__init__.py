"""Readers of tables of nodes: delimited text, workbooks and JSON records."""
