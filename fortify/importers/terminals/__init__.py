"""Where trains enter and leave an imported network."""
