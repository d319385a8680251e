"""One result for each kind of output."""

from bcimi._moved import class_getter
from bcimi.evaluation import moved_class

__getattr__ = class_getter(moved_class)  # this was a module in release 0.2.0
