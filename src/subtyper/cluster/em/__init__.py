"""EM for the nine centroid models. An iteration of `loop` is an `mstep`, then an `estep`."""
