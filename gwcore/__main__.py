import sys

from gwcore.cli import main

sys.exit(main())
