"""Survival endpoints from a sample sheet: each is read right, or left out with the reason.

A column's name proposes its role (`columns`), its values must bear that out (`times`, `checks`),
and what cannot be decided is named with the config that decides it (`advice`, `missed`).
"""

from subtyper.clinical.endpoints.endpoint import Endpoint
from subtyper.clinical.endpoints.finding import find_endpoints

__all__ = ["Endpoint", "find_endpoints"]
