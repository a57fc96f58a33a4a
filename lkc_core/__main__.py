"""`python -m lkc_core` is `lkc`."""

import sys

from lkc_core.cli.main import console

if __name__ == "__main__":
    sys.exit(console())
