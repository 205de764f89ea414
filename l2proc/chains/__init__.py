"""One chain for each instrument: read, correct, retrieve, flag."""
