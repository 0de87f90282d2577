"""Let a study resume after a kill, which leaves Snakemake's lock files behind."""

import fcntl
import os
import shutil
from pathlib import Path


def clear_dead_locks(state_folder: Path) -> None:
    """Remove Snakemake's locks if no other run is alive in this folder, and mark this run as alive.

    The mark is a kernel lock, which ends with the process however it dies.
    """
    state_folder.mkdir(exist_ok=True)
    mark = os.open(state_folder / "alive", os.O_RDWR | os.O_CREAT, 0o666)  # stays open until exit
    try:
        fcntl.flock(mark, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        pass
    except OSError:  # a file system without locks, where only the user can tell
        return
    else:
        shutil.rmtree(state_folder / "locks", ignore_errors=True)
    fcntl.flock(mark, fcntl.LOCK_SH)
