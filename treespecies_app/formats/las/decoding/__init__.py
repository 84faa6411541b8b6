"""Kernels that decompress the chunks of a LAZ file (Isenburg 2013)."""
