"""Finding the cost-efficient portfolios, as arrays that know nothing of graphs or files."""
