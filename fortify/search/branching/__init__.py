"""The branching search: it extends partial portfolios, and prunes them by bounds."""
