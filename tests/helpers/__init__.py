"""Small inputs in the real formats, and ways to run the command. The benchmarks use them too."""
