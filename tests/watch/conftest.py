"""A short watch: two hours of one interferometer, over 4.5 to 9 Hz, with one source."""

import json

import pytest
from chirptrack.cli.main import main
from chirptrack.io.artefacts import write_strain
from chirptrack.physics.noise import bundled_curve
from chirptrack.simulate.injections import Injection
from chirptrack.simulate.source import DEFAULT_START, SimulatedSource


class ShortWatch:
    band, masses, start, duration = (4.5, 9.0), (1.0, 1.6), DEFAULT_START, 8192
    source = Injection(
        1.188, start + 9000.3, 150, 4.0, 10, 0.9, 1.0, 0.6, inclination=0.7, polarization=0.3, model="lal"
    )

    def strain(self, injections=None, name="E1", seed=1, faults=None, duration=None):
        injections = [self.source] if injections is None else injections
        return SimulatedSource(
            name,
            bundled_curve("et-d"),
            duration=duration or self.duration,
            seed=seed,
            sample_rate=24.0,
            injections=injections,
            faults=faults,
        )

    def write(self, folder, source, length=1024):
        """Files of `length` seconds, in time order."""
        paths = []
        for offset in range(0, self.duration, length):
            start = self.start + offset
            paths.append(folder / f"E-{source.detector}_TEST-{start:.0f}-{length}.hdf5")
            write_strain(paths[-1], source, extent=(start, start + length), settings={}, seed=None)
        return paths

    def arguments(self, strain, output, *more):
        words = [
            strain,
            "--chirp-mass",
            *self.masses,
            "--band",
            *self.band,
            "--cadence",
            1024,
            "-o",
            output,
            *more,
        ]
        return ["watch", *map(str, words)]

    def replay(self, strain, output, *more):
        assert main(self.arguments(strain, output, "--replay", "--no-plots", *more)) == 0
        return self.alerts(output)

    def alerts(self, output):
        return {path.name: json.loads(path.read_text()) for path in sorted(output.glob("alerts/*.json"))}


@pytest.fixture(scope="session")
def short():
    return ShortWatch()


@pytest.fixture(scope="session")
def replayed(short, tmp_path_factory):
    """The folder of strain, and the output of its replay."""
    folder = tmp_path_factory.mktemp("replayed")
    short.write(folder / "strain", short.strain())
    short.replay(folder / "strain", folder / "out")
    return folder / "strain", folder / "out"
