"""Tasks in CSV files and workbooks, read into the tree that a YAML list would give."""
