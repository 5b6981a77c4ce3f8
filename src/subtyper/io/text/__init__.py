"""Bytes to cells to numbers."""
