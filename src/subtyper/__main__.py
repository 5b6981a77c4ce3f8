"""`python -m subtyper` is the `subtyper` command."""

import sys

from subtyper.cli import main

sys.exit(main())
