"""Sample sheets, the matching of their ids, and patients."""
