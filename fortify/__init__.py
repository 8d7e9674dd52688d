"""Find every cost-efficient portfolio of actions that fortify a network."""
