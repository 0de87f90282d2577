"""What a network's layout says about a brief signal: who hears it at once, and who cannot."""

from collections.abc import Sequence

import numpy as np

from chirptrack.conditioning.blocks import Conditioned
from chirptrack.errors import InputError
from chirptrack.physics.detectors import TRIANGLE, detector, triangle_of

_ACROSS_THE_EARTH = 0.043  # light-seconds


class Network:
    """Each detector's `site`, numbered from 0, and the longest `lag` in seconds between two sites."""

    def __init__(self, data: Sequence[Conditioned]) -> None:
        names = [one.detector for one in data]
        places = [triangle_of(name) or name for name in names]
        self.site = np.array([list(dict.fromkeys(places)).index(place) for place in places])
        self.sites, self.lag = int(self.site.max()) + 1, 0.0
        if self.sites > 1:
            try:
                positions = np.array([detector(name).position for name in names])
                self.lag = float(np.linalg.norm(positions - positions[:, None], axis=2).max())
            except InputError:  # a site that we do not know
                self.lag = _ACROSS_THE_EARTH

    def site_powers(self, matches: np.ndarray, norms: np.ndarray) -> np.ndarray:
        """Each site's power, from its detectors' complex matches and the norms of their templates.

        A triangle's three strains add up to nothing, so what is in their sum does not count.
        """
        powers = []
        for site in range(self.sites):
            match, norm = matches[self.site == site], norms[self.site == site]
            powers.append((match.real**2 + match.imag**2).sum(axis=0))
            if len(match) == len(TRIANGLE) and norm.all():
                noise = norm.max(axis=0) / norm
                powers[-1] -= np.abs((match * noise).sum(axis=0)) ** 2 / (noise**2).sum(axis=0)
        return np.array(powers)

    def modes(self, norms: np.ndarray) -> int:
        """How many independent amplitudes `site_powers` adds up."""
        return int(np.minimum(np.bincount(self.site, norms > 0), 2).sum())
