# A worked example of `datasets`: the 32 s of open data around GW170817.
datasets:
  gw170817:
    gwosc: {event: GW170817, detectors: [H1, L1], duration: 32}
    # strain: data/gw170817  # files that you already have, used instead of the download
    chirp_mass: [0.8, 2]  # solar masses
    band: [35, 120]  # Hz
