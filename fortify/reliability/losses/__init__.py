"""What each objective loses in each state of the network, whatever the method."""
