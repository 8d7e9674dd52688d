"""Time and memory of whole processes, beside their goals. Run with `make bench`."""
