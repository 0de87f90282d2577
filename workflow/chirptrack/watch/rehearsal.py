"""Raise one alert on simulated strain and discard it, so that a real one waits for no import or compiler."""

from chirptrack.physics.noise import flat_curve
from chirptrack.search.request import Request
from chirptrack.simulate.injections import Injection, at_snr
from chirptrack.simulate.source import DEFAULT_START, SimulatedSource
from chirptrack.watch.alert import alert_of
from chirptrack.watch.coinc import coinc_xml
from chirptrack.watch.watcher import MONTH, Watcher


def rehearse() -> int:
    """Returns the number of alerts that were raised."""
    curve, band, duration = flat_curve(1e-23), (6.0, 9.0), 2048.0
    source = at_snr(Injection(1.5, DEFAULT_START + duration + 900, 1.0, 5.0), 40, ["E1"], curve, band)
    watcher = Watcher(Request((1.4, 1.6), band, max_far=1 / MONTH))
    watcher.offer([SimulatedSource("E1", curve, duration=duration, seed=0, injections=[source])])
    return len(
        [coinc_xml(alert_of(notice, replay=True)) for notice in watcher.look(DEFAULT_START + duration)]
    )
