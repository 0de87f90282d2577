"""Stop before an install that would have to compile a dependency, and say why.

It needs only pip, and downloads no package. Its arguments go to pip, so that
`--python-version 3.13 --platform macosx_14_0_arm64` asks about another machine.
"""

import platform
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

# The dependencies that hold compiled code and that a new Python or a rare processor waits longest for.
_COMPILED = (
    "lalsuite",
    "pycbc",
    "ligo-skymap",
    "healpy",
    "igwn-ligolw",
    "igwn-segments",
    "llvmlite",
    "numba",
    "pyfftw",
    "numpy",
    "scipy",
    "pandas",
    "h5py",
)


def _wheel_versions(options: list[str], name: str) -> list[str]:
    """The versions of a package that have a wheel for this machine."""
    # Asked for a version that cannot exist, pip lists the others. `pip index` would count source archives.
    command = [sys.executable, "-m", "pip", "download", f"{name}<0", "--only-binary=:all:", "--retries=1"]
    printed = subprocess.run([*command, *options], capture_output=True, text=True).stderr
    listed = re.search(r"\(from versions: (\d.*)\)", printed)
    return listed[1].split(", ") if listed else []


def _is_tested_platform() -> bool:
    here = (platform.system(), platform.machine(), platform.libc_ver()[0], sys.version_info[:2])
    return here == ("Linux", "x86_64", "glibc", (3, 11)) and int(platform.libc_ver()[1].split(".")[1]) >= 28


def _problem(options: list[str]) -> str | None:
    if not options and _is_tested_platform():
        return None
    versions_of = partial(_wheel_versions, options)
    if not versions_of("pip"):  # no index answers, which the install will explain better
        return None
    lines = Path(__file__).with_name("requirements.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    with ThreadPoolExecutor(4) as pool:
        offered = dict(zip(_COMPILED, pool.map(versions_of, _COMPILED), strict=True))
    missing = [f"{name} {pins[name]}" for name in _COMPILED if pins[name] not in offered[name]]
    if not missing:
        return None
    here = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    message = (
        f"error: there is no wheel of {', '.join(missing)} for {' '.join(options) or here}.\n"
        "chirptrack is tested with Python 3.11 on Linux x86_64. For another Python, delete .venv and run "
        "`make PYTHON=python3.11`. On Windows, use WSL."
    )
    if all(offered.values()):
        message += "\nOther versions have wheels, so `.venv/bin/pip install --prefer-binary .` may work."
    return message


if __name__ == "__main__":
    sys.exit(_problem(sys.argv[1:]))
