"""The share of the machine's matrix-multiply rate that a large fit reaches, and its memory."""

import time
import tracemalloc
from functools import partial

import numpy as np
from common import blobs, fastest, print_header, print_machine, print_row
from threadpoolctl import threadpool_limits

from subtyper.cluster import fit
from subtyper.threads import thread_count

N, D, K, RESTARTS, ITERATIONS = 50_000, 20, 8, 4, 30
# The values per sample that enter each of an iteration's two matrix products.
FEATURES = {
    "spherical": D + 2,
    "diagonal": 2 * D + 1,
    "tied": D + 1,
    "full": (D + 1) * (D + 2) // 2,
}


def multiply_rate(threads, size=2000):
    """Operations per second in a large float64 product."""
    square = np.random.default_rng(0).random((size, size))
    with threadpool_limits(threads):
        return 2 * size**3 / fastest(lambda: square @ square)[0]


def rates():
    print_header(
        f"{N:,} x {D}, K = {K}, {RESTARTS} restarts, {ITERATIONS} iterations: "
        "GFLOP/s of the whole call, and share of a large matrix product's",
        *("Threads", "Large product", *FEATURES),
    )
    x = blobs(N, D, 0.7)
    for threads in sorted({1, thread_count(None)}):
        peak, cells = multiply_rate(threads), []
        for model, features in FEATURES.items():
            work = partial(fit, x, model, K, RESTARTS, 0, ITERATIONS, 0, threads=threads)
            rate = 4 * N * K * features * RESTARTS * ITERATIONS / fastest(work, seconds=3)[0]
            cells.append(f"{rate / 1e9:.0f} ({rate / peak:.0%})")
        print_row(threads, f"{peak / 1e9:.0f}", *cells)


def traced(*arguments, **settings):
    """The seconds of a fit, and the most megabytes that it held."""
    tracemalloc.start()
    start = time.perf_counter()
    fit(*arguments, **settings)
    seconds, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def memory(n=100_000):
    x, counts = blobs(n, D, 0.7), (4, 32, 128)
    print_header(
        f"Peak memory in MB: {n:,} x {D} ({x.nbytes / 1e6:.0f} MB), K = {K}",
        *("Model", *(f"{count} restarts" for count in counts)),
    )
    for model in ("kmeans", "diagonal", "full"):
        peaks = [traced(x, model, K, count, max_iter=2)[1] for count in counts]
        print_row(model, *(f"{peak:.0f}" for peak in peaks))

    print_header(f"Trees and graphs: {n:,} x {D}, K = {K}", "Model", "Seconds", "Peak MB")
    for model in ("agglomerative_average", "agglomerative_ward", "divisive", "spectral"):
        seconds, peak = traced(x, model, K, 4)
        print_row(model, f"{seconds:.1f}", f"{peak:.0f}")


if __name__ == "__main__":
    print_machine()
    rates()
    memory()
