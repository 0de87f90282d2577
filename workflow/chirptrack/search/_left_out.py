"""Say what the ranges of a search leave out of its request, and where its waveform does not hold."""

from collections.abc import Iterator, Sequence

import numpy as np

from chirptrack.conditioning.blocks import Conditioned
from chirptrack.physics import inspiral, post_newtonian
from chirptrack.physics.spins import _is_unequal, _mass_ratios
from chirptrack.search._truncation import trusted_top
from chirptrack.search.plan import snr_profile
from chirptrack.search.ranges import MassRange
from chirptrack.search.request import Request
from chirptrack.search.windows import _HALF_DAY


def range_warnings(
    request: Request, ranges: Sequence[MassRange], reference: Sequence[Conditioned], span: float
) -> Iterator[str]:
    """The warnings about the ranges that `lay_ranges` gave for the other arguments."""
    lightest = ranges[0].request.chirp_mass[0]
    if lightest > 1.001 * request.chirp_mass[0]:
        yield (
            f"chirp masses under {lightest:.2g} were not searched. In {span:,.0f} s they drift by less than "
            "one bin, and cannot be told from a line. Give more data, or raise the band."
        )
    if not _is_unequal(request.spins):
        return
    ratio, tracked = _mass_ratios(request.spins, 1.0)[0], [each for each in ranges if not each.merges]
    cut = tracked[-1].request.chirp_mass[1] if tracked else lightest
    if len(tracked) < len(ranges):
        yield (
            f"chirp masses over {cut:.3g} merge in the band. Their full waveforms have mass ratios of "
            "0.1 and more, so a more unequal pair may be missed there."
        )
    if request._untrusted:
        yield (
            f"the band ends at {request.band[1]:g} Hz, as above that the 3.5PN phase does not hold at a mass "
            f"ratio of {ratio:g}. That leaves out {request._untrusted:.1%} of a whole track's squared SNR."
        )
    if not tracked:
        return
    profile = snr_profile(reference)
    total = post_newtonian.highest_frequency(1.0, 1.0) / np.interp(0.5, profile[1], profile[0])
    if cut * inspiral.symmetric_mass_ratio(ratio) ** -0.6 > total:
        yield (
            f"pairs of over {total:.2g} solar masses in all were left out, as their tracks end "
            "before half of the band's SNR."
        )
    top = trusted_top(profile, request.band, (lightest, cut), ratio, min(span, _HALF_DAY))
    if top < 0.9 * request.band[1]:
        yield (
            f"at a mass ratio of {ratio:g} the 3.5PN phase holds only up to {top:.0f} Hz, so a real "
            "binary may lose SNR in this band. Lower its top, or leave --band out."
        )
