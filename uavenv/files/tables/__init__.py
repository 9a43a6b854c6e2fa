"""Readers of tables of nodes.

`delimited.py`, `workbook.py` and `records.py` turn a file into rows, and `finding.py` finds the table among them. Then
`rows.py` drops what is no node, `positions.py` reads the coordinates, and `columns.py` the names and budgets.
"""
