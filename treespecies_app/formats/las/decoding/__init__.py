"""Kernels that decompress the chunks of a LAZ file. Their constants are the format's own."""
