import os
import sys

# `python -m` puts the working directory first on the path, and that may hold anyone's files.
if not sys.flags.safe_path and sys.path[0] == os.getcwd():
    del sys.path[0]

from dwell.cli.main import main

main()
