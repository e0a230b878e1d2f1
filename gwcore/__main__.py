"""`python -m gwcore`, which is the same as the `gwcore` command."""

import sys

from gwcore.cli import main

sys.exit(main())
