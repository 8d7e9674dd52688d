"""CSV files and workbooks to the tree that YAML would have given."""
