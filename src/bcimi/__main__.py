"""`python -m bcimi`."""

from bcimi.cli import console

console()
