"""Model runs: training, predicting, and their folders."""
