"""Several runs: trials, their workers, Taguchi's analysis and comparison."""
