"""Meta-analysis of the accuracy of diagnostic tests."""
