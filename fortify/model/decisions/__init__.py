"""The answers to questions other than which portfolios are efficient."""
