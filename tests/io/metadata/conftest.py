import pytest


@pytest.fixture
def expression(write):
    def expression(*samples):
        rows = [["gene", *samples], *([gene, *"1" * len(samples)] for gene in ("TP53", "MYC"))]
        return write("\n".join(map(",".join, rows)), "expression.csv")

    return expression
