"""A YAML file and its overrides to a tree."""
