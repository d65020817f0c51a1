"""`python -m effectlint`."""

import os
import sys

if __name__ == "__main__":
    # `-m` puts the working directory first, where an `argparse.py` under analysis would be imported.
    if not sys.flags.safe_path and sys.path[0] == os.getcwd():
        del sys.path[0]

    from effectlint.cli.main import main

    main()
