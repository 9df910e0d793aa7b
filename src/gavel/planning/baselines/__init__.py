"""Methods to compare with: greedy, CBBA and the exact optimum."""
