# Every rule at the smallest size that still runs it. For trying an install or a cluster, not for science.
sources:
  points: 6
  example_chirp_masses: [0.8706, 1.7411]

scenarios:
  published:
    bank_curve: et-d  # shares its bank with `physical`

banks:
  low_frequencies: [11]
  placement:
    frequency_step: 0.01

timing:
  search_starts: [8]
  duration: 8192
  repeats: 1

pbh:
  points: 3
