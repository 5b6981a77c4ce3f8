"""Which K a cohort is large enough for."""

from subtyper.errors import SubtyperError

SAMPLES_PER_SUBTYPE = 4
# The smallest K asked for is still tried with this few.
FEWEST_PER_SUBTYPE = 3


def usable_ks(asked: list[int], n_samples: int) -> list[int]:
    """The K of the rising grid `asked` that are fitted. 1 always is, as the reference."""
    splits = [k for k in asked if k > 1]
    needed = FEWEST_PER_SUBTYPE * (splits[0] if splits else 1)
    if n_samples < needed:
        raise SubtyperError(
            f"{n_samples} samples are too few for K = {needed // FEWEST_PER_SUBTYPE}, which needs "
            f"at least {needed}. Add samples or lower `k`; if the table has many more samples, "
            "set `read.orientation`."
        )
    return [1, *splits[:1], *(k for k in splits[1:] if k * SAMPLES_PER_SUBTYPE <= n_samples)]
