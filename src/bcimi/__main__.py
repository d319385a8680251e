"""`python -m bcimi`."""

import sys

from bcimi.cli import main

sys.exit(main())
