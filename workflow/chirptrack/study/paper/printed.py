"""Numbers printed in arXiv:2309.15808. They are for the ledger and the figures' marks, and feed no result."""

TEMPLATES = dict(enumerate([1056637, 204110, 56928, 19988, 11974, 6649, 3389, 1544, 567, 119], start=2))
"""The size of the bank from each frequency to 12 Hz (App. C)."""

TABLE_I = {
    "m13A": (469.66, 23.61),
    "m23A": (493.95, 23.44),
    "m30B": (432.18, 25.30),
    "m33A": (443.36, 13.36),
    "m40B": (438.23, 25.76),
    "m43A": (447.99, 13.24),
    "m50B": (441.49, 33.73),
    "m60B": (430.75, 26.07),
    "m70B": (433.60, 25.98),
}
"""Each model's limit in Gpc^-3 yr^-1, and the years to exclude it."""
LIGHTEST_IN_TABLE_I = dict.fromkeys(TABLE_I, 0.96) | {"m13A": 0.95, "m23A": 0.93}

SPEED_UPS = {5: 50, 8: 25}
"""At equal h0 and chirp mass 2, for each start of the Hough search in Hz."""
SPEED_UP_AT_HALF = 400
PBH_FRACTIONS = {1: 1e-6, 0.1: 1e-4}
"""The limit on f_PBH for two black holes of each mass."""
REACH_MPC = 100  # at chirp mass 1
LOSS = 4  # the ideal filter's reach over that
SHARE_FROM_5_HZ = 0.35
SIGNALS_THAT_DEGRADE = 30

GW170817_CHIRP_MASS = 1.188  # not printed: the paper only names the source
GW170817_MPC = 40
WARNING_HOURS = 2.5
SKY_AREA_DEG2 = 20
