"""The watch: how fast it replays a day, how soon it alerts, and whether its memory and false alarms hold."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from chirptrack.simulate.source import DEFAULT_START
from chirptrack.watch.log import AlertLog
from chirptrack.watch.rehearsal import rehearse
from chirptrack.watch.watcher import Progress

from benchmarks.harness import Table, run_python

_DAY, _MERGER, _FILE = 86400, 86000, 256
_LIVE_FROM = 56064  # seconds into the day, before the source can be seen
_SEARCH = ("--chirp-mass", 1, 3, "--band", 2, 12)
_COMMAND = ("-m", "chirptrack")


def _simulate_day(folder: Path, distance: float, file_length: int) -> None:
    source = ("--chirp-mass", 1.188, "--merge-at", _MERGER, "--distance", distance, "--model", "lal")
    strain = ("--duration", _DAY, "--detector", "E1", "E2", "E3", "--file-length", file_length)
    run_python(*_COMMAND, "simulate", *source, *strain, "-o", folder)


def _alerts(output: Path) -> list[Path]:
    return sorted(output.glob("alerts/*.json"))


def replay(folder: Path) -> Table:
    _simulate_day(folder / "day", 40, 3600)
    usage = run_python(
        *_COMMAND, "watch", folder / "day", *_SEARCH, "--replay", "--mock", "-o", folder / "replay"
    )
    row = {
        "alerts": len(_alerts(folder / "replay")),
        "wall time (s)": usage.wall_seconds,
        "CPU time (s)": usage.cpu_seconds,
        "times real time": _DAY / usage.wall_seconds,
        "peak memory (MB)": usage.peak_megabytes,
    }
    return Table("Replay of a day of E1, E2 and E3 with a source at 40 Mpc, pictures included", [row])


def _wait(condition: Callable[[], bool], process: subprocess.Popen) -> None:
    while not condition():
        if process.poll() is not None:
            raise RuntimeError("the watch stopped")
        time.sleep(0.02)


def latency(folder: Path) -> Table:
    waiting, arrived, output = folder / "waiting", folder / "arrived", folder / "live"
    _simulate_day(waiting, 100, _FILE)
    arrived.mkdir()

    def deliver(offset: int) -> None:
        for path in waiting.glob(f"*-{DEFAULT_START + offset:.0f}-*.hdf5"):
            os.replace(path, arrived / path.name)

    def has_looked(offset: int) -> bool:
        progress = json.loads((output / "state.json").read_text())
        drawn = all(path.with_suffix(".png").exists() for path in _alerts(output))
        return progress["progress"]["looked"] >= DEFAULT_START + offset and not progress["unsent"] and drawn

    for offset in range(0, _LIVE_FROM, _FILE):
        deliver(offset)
    log = AlertLog(output, {"--chirp-mass": (1, 3), "--band": (2, 12)})
    log.commit(Progress(looked=DEFAULT_START + _LIVE_FROM - _FILE), [])
    delays: dict[str, list[float]] = {".json": [], ".multiorder.fits": [], ".png": []}
    command = [sys.executable, *_COMMAND, "watch", arrived, *_SEARCH, "--mock", "-o", output]
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as process:
        try:
            _wait(lambda: has_looked(_LIVE_FROM), process)
            for offset in range(_LIVE_FROM, _MERGER - _FILE, _FILE):
                before, moment = _alerts(output), time.time()
                deliver(offset)
                _wait(lambda end=offset + _FILE: has_looked(end), process)
                for path in set(_alerts(output)) - set(before):
                    for ending, values in delays.items():
                        values.append(path.with_suffix(ending).stat().st_mtime - moment)
        finally:
            process.kill()
    rows = [
        {"file": ending, "alerts": len(values), "median (s)": median(values), "longest (s)": max(values)}
        for ending, values in delays.items()
    ]
    return Table(f"Delay from the arrival of {_FILE} s of E1, E2 and E3, for a source at 100 Mpc", rows)


def noise(folder: Path) -> Table:
    rows, per_day = [], 10
    for days in (1, 5):
        strain, output = folder / f"noise{days}", folder / f"quiet{days}"
        run_python(*_COMMAND, "simulate", "--duration", days * _DAY, "--file-length", 3600, "-o", strain)
        search = ("--chirp-mass", 1, 3, "--band", 4, 12, "--cadence", 1024, "--max-far", per_day)
        usage = run_python(
            *_COMMAND, "watch", strain, *search, "--replay", "--mock", "--no-plots", "-o", output
        )
        row = {"days": days, "peak memory (MB)": usage.peak_megabytes, "bound": per_day * days}
        rows.append(row | {"false alarms": len(list(output.glob("alerts/*-001.json")))})
    return Table(f"Replay of noise in E1 over 4-12 Hz, alerting at {per_day} a day", rows)


def run() -> Iterator[Table]:
    rehearse()  # compiles the kernels
    for measure in (replay, latency, noise):
        with TemporaryDirectory() as folder:
            yield measure(Path(folder))
