"""From the detectors that a config names to a network."""

import zlib
from collections.abc import Mapping

from chirptrack.forecast.network import Network
from chirptrack.io.noise_curves import load_curve
from chirptrack.physics.detectors import Site, add_site
from chirptrack.study.settings.designs import Interferometer


def network_of(detectors: Mapping[str, Interferometer]) -> Network:
    """The network, with the user's own sites added to those that are known."""
    curves = {}
    for name, interferometer in detectors.items():
        if interferometer.site:
            # A name of its own, since another network may put this one elsewhere.
            name = f"{name}_{zlib.crc32(str(interferometer.site).encode()):08x}"
            add_site(name, Site(*interferometer.site))
        curves[name] = load_curve(interferometer.curve)
    return Network(curves)
