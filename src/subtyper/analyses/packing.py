"""Data in the compact form that `unpack` in the page's script reads."""

import base64
import zlib

import numpy as np


def packed(content: bytes) -> str:
    """Compressed, and then as base64."""
    return base64.b64encode(zlib.compress(content, 3)).decode()


def packed_integers(values: np.ndarray) -> str:
    """Integers of one or two bytes: all the low bytes, and then any high ones."""
    planes = values.astype(f"<u{values.itemsize}").ravel().view(np.uint8).reshape(values.size, -1).T
    # Measurements hold no repeats to search for, so this is both the fastest and the smallest.
    compressor = zlib.compressobj(strategy=zlib.Z_HUFFMAN_ONLY)
    return base64.b64encode(compressor.compress(planes.tobytes()) + compressor.flush()).decode()
