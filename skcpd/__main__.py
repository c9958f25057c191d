"""``python -m skcpd FILE``."""

import sys

from skcpd._cli._main import main

if __name__ == "__main__":
    sys.exit(main())
