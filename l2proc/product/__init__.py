"""What products hold and how they are written."""
