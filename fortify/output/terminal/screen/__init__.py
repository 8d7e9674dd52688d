"""What a run prints by default: what to buy and why, on one screen."""
