"""`subtyper demo` and `discover` beside the release and the peers: python benchmarks/speed.py

The versions take turns, so that a change in the machine's load hits them alike. Times are wall
times with the default settings and threads, and leave out reading and imports but for the demo.
The peers need R with mclust and ConsensusClusterPlus. They get Subtyper's preprocessed matrix, so
their times leave out preprocessing too.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import release
from common import (
    benchmark_cohorts,
    parser_with_data,
    print_header,
    print_machine,
    print_row,
    read_cohort,
)

import subtyper

NO_LEVELS = {"selection": {"levels": False}}
PEERS = ("ConsensusClusterPlus", "mclust")
PEER_COMPONENTS = 10
DEMO_RUNS = 3
QUICK_EVERY = 11


def clocks():
    """The wall time, and the CPU time of the child processes that have ended."""
    times = os.times()
    return np.array([time.perf_counter(), times.children_user + times.children_system])


def time_demo(checkouts, runs, scratch):
    seconds = np.empty((runs, 2, 2))
    for run, side in np.ndindex(runs, 2):
        command = "-m", "subtyper", "demo", "--out", scratch / f"demo-{run}-{side}"
        started = clocks()
        if checkouts[side].start(*command, stdout=subprocess.DEVNULL).wait():
            sys.exit(f"The demo of {checkouts[side].folder} failed.")
        seconds[run, side] = clocks() - started
    print_header(f"`subtyper demo`, median of {runs}", "Release, s", "This code, s", "Share")
    for clock, (released, ours) in zip(("Wall", "CPU"), np.median(seconds, axis=0).T, strict=True):
        print_row(clock, f"{released:.1f}", f"{ours:.1f}", f"{ours / released:.2f}")


def timed_discover(adata, config=None):
    started = time.perf_counter()
    result = subtyper.discover(adata, config)
    return time.perf_counter() - started, result


def serve():
    """Print the seconds of `discover` for each pickled cohort that comes in."""
    while sys.stdin.buffer.peek(1):
        print(timed_discover(pickle.load(sys.stdin.buffer))[0], flush=True)


def time_peers(result, scratch):
    cohort = result.preprocessed.cohort
    genes = cohort.X[:, cohort.var["highly_variable"].to_numpy()].astype(float)
    np.savetxt(scratch / "genes.txt", genes - genes.mean(axis=0), fmt="%.6g")
    np.savetxt(scratch / "components.txt", result.components[:, :PEER_COMPONENTS])
    script = Path(__file__).resolve().with_name("speed_peers.R")
    subprocess.run(["Rscript", script, str(min(15, len(genes) // 4))], cwd=scratch, check=True)
    return dict(zip(PEERS, np.loadtxt(scratch / "seconds.txt"), strict=True))


def time_cohort(adata, server):
    pickle.dump(adata, server.stdin)
    server.stdin.flush()
    row = {"Release": float(server.stdout.readline())}
    row["No levels"] = timed_discover(adata, NO_LEVELS)[0]
    row["Levels"], result = timed_discover(adata)
    return row, result


def time_discover(checkout, data, names, peer_samples, scratch):
    rows, columns = [], ["Release", "No levels", "Levels", *PEERS]
    print_header("`discover`, seconds", "Cohort", "Samples", *columns)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with checkout.start(__file__, "--serve", **pipes) as server:
        time_cohort(read_cohort(data, names[0])[0], server)  # imports are not timed
        for name in names:
            adata = read_cohort(data, name)[0]
            row, result = time_cohort(adata, server)
            rows.append(row | time_peers(result, scratch) if adata.n_obs <= peer_samples else row)
            cells = (f"{rows[-1][key]:.2f}" if key in rows[-1] else "" for key in columns)
            print_row(name, adata.n_obs, *cells)

    table = pd.DataFrame(rows, columns=columns)
    print_header(
        "In all", "Beside", "Cohorts", "Its seconds", "Subtyper", "Seconds", "Share", "Faster on"
    )
    for other in ("Release", *PEERS):
        both = table.dropna(subset=other)
        for ours in ("No levels", "Levels") if len(both) else ():
            theirs, own = both[other].sum(), both[ours].sum()
            faster = (both[ours] < both[other]).sum()
            print_row(
                other, len(both), f"{theirs:.1f}", ours, f"{own:.1f}", f"{own / theirs:.2f}", faster
            )


def main():
    parser = parser_with_data(__doc__)
    release.add_option(parser)
    parser.add_argument("--only", choices=("demo", "discover"))
    parser.add_argument(
        "--quick", action="store_true", help=f"one demo, and every {QUICK_EVERY}th cohort"
    )
    parser.add_argument(
        "--peer-samples",
        type=int,
        default=100,
        help="the largest cohort that the peers get, since they are slow on more; 0 for none",
    )
    arguments = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        checkouts = release.checkouts(arguments.release, scratch)
        if arguments.only != "discover":
            time_demo(checkouts, 1 if arguments.quick else DEMO_RUNS, scratch)
        if arguments.only != "demo":
            names = benchmark_cohorts(arguments.data).index[
                :: QUICK_EVERY if arguments.quick else 1
            ]
            time_discover(checkouts[0], arguments.data, names, arguments.peer_samples, scratch)


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()
