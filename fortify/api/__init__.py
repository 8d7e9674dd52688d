"""Loading and solving: the entry points that join the stages, under one time limit."""
