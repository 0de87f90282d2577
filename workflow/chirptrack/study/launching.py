"""How a job's command reaches the library: in this Python, in a conda environment, or through HTCondor."""

import getpass
import os
import re
import shlex
import sys
import zlib
from contextlib import suppress
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def launcher(*, checkout: bool, conda: bool) -> str:
    """The shell's words for `chirptrack`. A checkout runs its own copy of the library."""
    if conda:
        # The environment has the dependencies alone. A folder of its own lends it the library, without the
        # other packages that may be installed beside it.
        folder = Path(".snakemake", "library", f"{zlib.crc32(bytes(_PACKAGE)):08x}").resolve()
        folder.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):
            (folder / _PACKAGE.name).symlink_to(_PACKAGE)
        return f'env PYTHONPATH={shlex.quote(str(folder))} "$CONDA_PREFIX/bin/python" -s -P -m chirptrack'
    words = [sys.executable, "-P", "-m", "chirptrack"]
    if checkout:
        search_path = filter(None, [str(_PACKAGE.parent), os.getenv("PYTHONPATH")])
        words = ["env", f"PYTHONPATH={os.pathsep.join(search_path)}", *words]
    return shlex.join(words)


def htcondor_arguments(command: str) -> str:
    """A shell's words in the quoted syntax of a submit description's `arguments`."""
    words = (word.replace("'", "''").replace('"', '""') for word in shlex.split(command))
    quoted = " ".join(f"'{word}'" for word in words)
    return '"' + re.sub(r"\$(?=\w*\()", "$(DOLLAR)", quoted) + '"'  # or it would be read as a macro


def accounting_resources(group: str | None, user: str | None) -> dict[str, str]:
    """The attributes that `accounting_group` sets in a submit description.

    The executor would put that command's value in quotes, which HTCondor takes for part of the name.
    """
    if group is None:
        return {}
    user = user or getpass.getuser()
    names = {"AcctGroup": group, "AcctGroupUser": user, "AccountingGroup": f"{group}.{user}"}
    return {f"classad_{attribute}": name for attribute, name in names.items()}
