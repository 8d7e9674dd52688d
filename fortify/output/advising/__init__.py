"""What the terminal and the report both say: how much to spend, on what, and for what gain."""
