"""The examples of bcimi.live, some of which open sockets."""

import os
import sys
from pathlib import Path

import bcimi

sys.path.append(str(Path(__file__).resolve().parents[1]))
from docstrings import public, run_examples

os.chdir(sys.argv[1])
said = "".join(map(run_examples, public(bcimi.live).values()))
assert not said, said
