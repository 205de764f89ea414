"""What scientists do with finished products."""
