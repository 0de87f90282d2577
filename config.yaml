# Every setting of the study. To change some, put only those keys in a file of your own:
#   snakemake --cores 2 --configfile mine.yaml
# Paths are relative to the folder that the study runs in. `NAME: null` removes a scenario or a population.

seed: 1  # of every campaign of injections
shard_seconds: 120  # CPU seconds to aim for in each job of a campaign; no result depends on it

# Searches of your own strain, each into results/datasets/NAME/candidates.csv. See docs/study.md.
datasets: {}
#  et-mdc:
#    strain: [E1.lcf, E2.lcf, E3.lcf]  # files, folders, globs, caches or frame lists
#    chirp_mass: [1, 3]  # solar masses
#    band: [5, 12]  # Hz
#    shards: 30  # jobs, each with its share of the merger times

# Each scenario gets its own figures in results/NAME. To add one, name its curve:
#   cosmic-explorer: {curve: ce-40km}
# A curve is et-d, et-10km, et-15km, ce-40km, flat:LEVEL, or a file of frequency and ASD.
scenarios:
  published:  # our inference of the settings behind the paper's numbers
    curve: flat:8e-24
    band_rule: fixed_start  # start at the lowest frequency, end where T_FFT x T_obs peaks
    redshift_masses: false  # in the limits on rates
    cost_curve: et-d  # Figs. 5 and 6; the default is `curve`, as for the two curves below
    cost_fft_length: 14  # s; the default is the longest that the chirp allows at the band's top
    warning_curve: et-d  # Fig. 11
    bank_curve: pycbc:EinsteinTelescopeP1600143  # Fig. 14; PyCBC extrapolates it below 5 Hz
  physical:  # the forecast to trust
    curve: et-d
    band_rule: best_reach  # choose both ends of the band for the greatest reach
    redshift_masses: true

thresholds:  # of the formulas for reach
  peak: 2.5  # normalised power of a peak
  critical_ratio: 5
  confidence: 0.95  # fraction of sources found at the reach
  geometry_factor: 4.02  # C: 4.02 for right-angled arms, 4.64 for 60 degrees
  filter_false_alarm_probability: 1.0e-15  # of the ideal matched filter (Fig. 4)
  filter_snr: 8  # of a matched-filter search (Figs. 5 and 6)

sources:
  band: [2, 20]  # Hz; cut to what the scenario's curve covers
  example_chirp_masses: [0.4353, 0.8706, 1.3058, 1.7411]  # solar masses (Figs. 1, 3 and 9)
  chirp_masses: [0.1, 3]  # solar masses (Figs. 4, 10, 11 and 12)
  component_masses: [0.5, 3]  # solar masses (Fig. 2)
  points: 60  # along each curve
  shortest_observation: 600  # s that a source must have left in the band (Fig. 9)

banks:  # pycbc_geom_nonspinbank (Fig. 14)
  low_frequencies: [2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 11.5]  # Hz; one bank each; Fig. 6 needs the last
  placement:
    high_frequency: 12  # Hz; also the top of the band in Figs. 5 and 6
    component_masses: [1, 3]  # solar masses
    minimal_match: 0.97
    pn_order: onePN
    frequency_step: 0.001  # Hz
    seed: 1
    whole_bank: false  # false stops at the lattice count; true places every template, which takes hours

timing:  # PyCBC's filter and our search, on this machine
  chirp_masses: [1, 3]  # solar masses that our search covers
  search_starts: [5, 8]  # Hz
  sample_rate: 32  # Hz
  duration: 259200  # s of strain that our search is timed on
  repeats: 3  # the fastest counts
  seed: 1

cost:
  chirp_mass: 2  # solar masses (Fig. 5)
  chirp_masses: [1, 1.5, 2, 2.5, 3]  # solar masses (Fig. 6)

early_warning:
  distances: [40, 100, 300]  # Mpc (Fig. 11)

cosmology:  # the paper's, from WMAP
  hubble_constant: 70.4  # km/s/Mpc
  matter_density: 0.2726
  curvature_density: -0.0006
  dark_energy_w0: -1
  dark_energy_wa: 0

rates:  # Figs. 12 and 13, and Table I
  observing_years: 1
  confidence: 0.95

# The StarTrack models of Belczynski et al., as quoted in Table I of arXiv:2309.15808: the predicted rate in
# Gpc^-3 yr^-1 and the range of chirp mass, over which we spread sources evenly. To use a real distribution,
# give `masses_file:`, a text file with one chirp mass on each line; it takes the place of the range.
populations:
  m13A: {predicted_rate: 19.89, chirp_masses: [0.95, 1.72]}
  m23A: {predicted_rate: 21.07, chirp_masses: [0.93, 1.70]}
  m30B: {predicted_rate: 17.08, chirp_masses: [0.96, 1.66]}
  m33A: {predicted_rate: 33.19, chirp_masses: [0.96, 1.70]}
  m40B: {predicted_rate: 17.01, chirp_masses: [0.96, 1.67]}
  m43A: {predicted_rate: 33.84, chirp_masses: [0.96, 1.70]}
  m50B: {predicted_rate: 13.09, chirp_masses: [0.96, 1.66]}
  m60B: {predicted_rate: 16.52, chirp_masses: [0.96, 1.66]}
  m70B: {predicted_rate: 16.69, chirp_masses: [0.96, 1.67]}

pbh:  # primordial black holes (Fig. 13)
  suppression: 2.0e-3  # f_sup; the paper's abstract has 2.5e-3 and its text 2e-3
  equal_masses: [0.1, 1]  # solar masses of each component
  primary_mass: 2.5  # solar masses, in binaries of unequal mass
  secondary_masses: [0.001, 0.1]  # solar masses
  points: 25

# Blind searches of simulated strain. See docs/validation.md. Masses are chirp masses in solar masses, and
# SNRs are optimal ones in the band. A method whose `simulations` or `stretches` is 0 is left out.
campaigns:
  separation:  # Fig. 7
    noise_level: 8.0e-24  # Hz^-1/2, white
    band: [2, 4]  # Hz
    start_frequencies: [2, 3.2]  # Hz, when the data begins
    chirp_masses: [0.33, 1.14]
    duration: 10000  # s
    signals: 10
    amplitude: 1.0e-23  # h0 when the data begins
  crowding:  # Fig. 8
    noise_level: 8.0e-24
    band: [4, 7]
    start_frequencies: [4.01, 6.97]
    chirp_masses: [0.33, 1.14]
    duration: 10000
    shortest_signal: 200  # s in the band
    methods:  # a curve for each SNR, with `simulations` at each of the `counts` of signals
      paper: {snrs: [15, 58, 116], counts: [1, 2, 5, 10, 20, 30, 50, 100], simulations: 50}
      deep: {snrs: [58], counts: [1, 2, 5, 10, 20, 30, 50, 100], simulations: 12}
  reach:  # under the formula's assumptions: `thresholds`, right-angled arms, the best band
    curve: et-d
    method: paper
    chirp_masses: [0.1, 0.3, 1, 2]
    signals: 60  # in each stretch of strain
    stretches: 6  # for each mass and each of the two kinds of orientation
    rms_distances: [0.9, 1.7]  # multiples of the formula's reach, for the root-mean-square orientation
    random_distances: [0.15, 2.4]  # the same for random orientations
  target:  # the search that the remaining campaigns test
    curve: et-d
    detector: E1
    chirp_masses: [1, 3]
    band: [4, 12]  # Hz
  false_alarms:
    days: 5  # of noise in each stretch
    stretches: {paper: 36, weighted: 36, deep: 18}
  efficiency:
    days: 1  # of each stretch
    spacing: 2400  # s between signals
    lowest_mass_ratio: 0.5
    days_per_false_alarm: 30  # a signal is found if its `far` is below this rate
    methods:
      paper: {snrs: [14, 40], stretches: 12}
      weighted: {snrs: [9, 21], stretches: 12}
      deep: {snrs: [5.5, 13], stretches: 20}
  robustness:
    days: 2
    spacing: 2400
    lowest_mass_ratio: 0.5
    days_per_false_alarm: 30
    gap_length: 600  # s, on average
    drift_period: 7200  # s
    line_snr: 3  # in one second
    line_wander: 0.02  # Hz
    # Each level of each fault is tried alone: the live fraction of the time, glitches an hour, the
    # fraction by which the noise amplitude swings upward, and the number of lines.
    methods:
      paper:
        snrs: [16, 36]
        stretches: 3
        duty_cycle: [0.9, 0.8, 0.65, 0.5]
        glitches: [10, 60]
        drift: [0.3, 1]
        lines: [2, 6]
      weighted:
        snrs: [9.5, 19]
        stretches: 3
        duty_cycle: [0.9, 0.8, 0.65, 0.5]
        glitches: [10, 60]
        drift: [0.3, 1]
        lines: [2, 6]
      deep: {snrs: [6, 12], stretches: 2, duty_cycle: [0.8, 0.5], glitches: [60], drift: [1], lines: [6]}
  cost:  # PyCBC's filter, with banks placed as in `banks.placement`, and our search on the same strain
    days: 2
    spacing: 43200
    lowest_mass_ratio: 0.5
    snr: 40
    filter_starts: [6.5, 9.5, 11.5]  # Hz; besides the band's own start, to find the filter of equal reach
    templates: 16  # timed from each bank
    repeats: 2  # of our search; the fastest counts, as the first also compiles

# Early warning and sky maps, measured with signals made by LAL. See docs/alerts.md.
alerts:
  source:  # like GW170817, at a random position and orientation
    curve: et-d
    chirp_mass: 1.188  # solar masses
    lowest_mass_ratio: 0.5  # as in the sky maps' prior
    low_frequency: 2  # Hz
  warning:  # a blind watch, up to its first alert
    sources: 16  # at each distance
    detectors: [E1]
    distances: [40, 100, 300]  # Mpc
    chirp_masses: [1, 3]  # solar masses that it covers
    high_frequency: 12  # Hz
  area:
    sources: 40  # each is mapped in every network, at every distance and time
    networks: [[E1], [E1, E2, E3]]
    distances: [40, 100]  # Mpc
    seconds_before: [300, 1800, 9000, 18000]  # the merger
  calibration:  # sources spread evenly in volume; each takes one network, time and least SNR
    sources: 210
    networks: [[E1], [E1, E2, E3], [ET, CE]]
    seconds_before: [1800, 9000, 18000]
    least_snrs: [12, 30, 100]
