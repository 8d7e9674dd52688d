"""Water and power networks, whose objective is the demand that is served."""
