"""The papers' experiments, and comparisons of classifiers and features."""
