"""Threads, and what this installation runs on."""

import platform
from importlib import metadata
from pathlib import Path

from bcimi import __version__
from bcimi._arrays import check_count
from bcimi._core import native


def set_num_threads(n: int | None) -> None:
    """Set the most threads that one kernel call may use. No result depends on it.

    Parameters
    ----------
    n : int or None
        None restores the default: the CPUs that the process may run on, capped by OMP_NUM_THREADS.

    Examples
    --------
    >>> import bcimi
    >>> bcimi.set_num_threads(1)
    >>> bcimi.get_num_threads()
    1
    >>> bcimi.set_num_threads(None)
    """
    native.set_num_threads(0 if n is None else check_count(n, "n", high=1024))


def get_num_threads() -> int:
    """Return the most threads that one kernel call may use.

    Returns
    -------
    int
        At least 1. `evaluate` also fits so many folds side by side.

    Examples
    --------
    >>> import bcimi
    >>> bcimi.get_num_threads() >= 1
    True
    """
    return native.get_num_threads()


def get_include() -> str:
    """Return the folder of the C and C++ headers.

    Returns
    -------
    str
        An absolute path. The static library is in ``../lib`` beside it.

    Examples
    --------
    >>> import bcimi
    >>> from pathlib import Path
    >>> Path(bcimi.get_include(), "bcimi", "bcimi.h").is_file()
    True
    """
    return str(Path(native.__file__).parent.parent / "include")


def get_library() -> str:
    """Return the path of the shared C library that the wheel ships.

    Any language that can call C can load it, and it does not need Python. Its functions are those
    of ``bcimi/bcimi.h``, in the folder that `get_include` gives.

    Returns
    -------
    str
        An absolute path, to ``libbcimi.so``, ``libbcimi.dylib`` or ``bcimi.dll``.

    Examples
    --------
    >>> import ctypes, bcimi
    >>> ctypes.CDLL(bcimi.get_library()).bcimi_interface_version() >= 2
    True
    """
    names = {"Windows": "bcimi.dll", "Darwin": "libbcimi.dylib"}
    name = names.get(platform.system(), "libbcimi.so")
    return str(Path(get_include()).with_name("lib") / "shared" / name)


def configuration() -> dict[str, str]:
    """Return the versions, instruction sets and threads that a result was computed with."""
    return {
        "bcimi": __version__,
        "instruction set": native.active_isa(),
        "available instruction sets": ", ".join(native.available_isas()),
        "threads": str(get_num_threads()),
        "platform": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in ("numpy", "scipy", "scikit-learn", "mne")},
    }


def show_config() -> None:
    """Print the versions, the instruction set in use and the number of threads.

    Examples
    --------
    >>> import bcimi
    >>> bcimi.show_config()
    bcimi...
    """
    for name, value in configuration().items():
        print(f"{name}: {value}")


def stop_if_asked() -> None:
    """Raise KeyboardInterrupt on a worker thread whose caller was interrupted."""
    if native.should_stop():
        raise KeyboardInterrupt
