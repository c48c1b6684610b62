"""Other people's counts, as (failures, shots)."""

from .sources import BICYCLE, COLOUR, SURFACE

# Aghababaie Beni, Higgott and Shutty, from quantumlib/tesseract-decoder at 6a260b0. By family, d
# and p.
TESSERACT_LONG_BEAM = {
    (SURFACE, 5, 0.002): (1904, 413_147),
    (SURFACE, 7, 0.002): (1598, 1_076_742),
    (SURFACE, 9, 0.002): (599, 1_296_940),
    (COLOUR, 5, 0.002): (6748, 535_674),
    (COLOUR, 7, 0.002): (1805, 318_091),
    (COLOUR, 9, 0.002): (1358, 608_222),
    (BICYCLE, 6, 0.002): (1641, 279_102),
    (SURFACE, 7, 0.001): (665, 8_629_274),
    (COLOUR, 7, 0.001): (2255, 8_327_342),
    (BICYCLE, 6, 0.001): (2920, 5_950_628),
}

# NVIDIA's TCBP+JOBS (arXiv:2611.21321) on a GB200, for the Z basis at p=0.002, with its
# microseconds per shot in a batch. By family and size. Its numbers of shots are rounded.
TCBP = {
    (SURFACE, 11): ((204, 1_300_000), 72),
    (COLOUR, 11): ((1065, 816_051), 200),
    (BICYCLE, 108): ((103, 1_300_000), 170),
    (BICYCLE, 144): ((56, 1_290_000), 390),
}

# The gross code, by p. Frontier's and Tesseract's are from Leverrier and Urbanke
# (arXiv:2606.20513), whose shots have two bases each and count twice here. The others are from
# astra-decoders/gari-nms at 6380d52 (arXiv:2510.14060).
GROSS_FRONTIER = {0.004: (684, 400_000), 0.005: (140, 10_000)}
GROSS_TESSERACT_SHORT_BEAM = {0.005: (194, 10_000)}
GROSS_RELAY = {0.005: (4254, 100_000)}
GROSS_GARI_BOTH_BASES = {0.005: (410, 65_536)}

# The rest is from aleverrier/frontier at 0e91d72. Code capacity is by family, d and p.
FRONTIER_CAPACITY = {
    (SURFACE, 9, 0.17): (21_924, 103_000),
    (SURFACE, 9, 0.19): (100_003, 342_000),
    (SURFACE, 13, 0.17): (38_661, 200_000),
    (SURFACE, 13, 0.19): (59_228, 200_000),
    (SURFACE, 17, 0.17): (39_557, 220_000),
    (SURFACE, 17, 0.19): (42_570, 143_000),
    (COLOUR, 9, 0.1): (12_459, 100_000),
    (COLOUR, 9, 0.11): (16_279, 100_000),
    (COLOUR, 9, 0.12): (20_424, 100_000),
    (COLOUR, 13, 0.1): (11_934, 100_000),
    (COLOUR, 13, 0.11): (16_703, 100_000),
    (COLOUR, 13, 0.12): (21_752, 100_000),
    (COLOUR, 17, 0.1): (11_021, 100_000),
    (COLOUR, 17, 0.11): (17_034, 100_000),
    (COLOUR, 17, 0.12): (23_033, 100_000),
}
# Frontier and correlated matching on Stim's rotated memory, by d.
FRONTIER_MEMORY = {
    5: [(117, 250_000), (196, 250_000)],
    7: [(158, 2_000_000), (258, 2_000_000)],
}


def expected(published: tuple[int, int], shots: int) -> float:
    """The failures that their rate would give in that many shots."""
    return shots * published[0] / published[1]


# Gidney, Shutty and Jones, arXiv:2409.17595, by distance: the rate per kept shot, the failures and
# shots behind it, and the share discarded.
CULTIVATION = {3: ("3.42e-7", "1,029 / 4.4e9", "31.3%"), 5: ("3.5e-10", "50 / 1e12", "85.6%")}

# Wang, Harrington and Preskill, arXiv:quant-ph/0207088.
MATCHING_THRESHOLDS = {"Bit flips": "10.31%", "Also in measurements, d rounds": "2.93%"}

# The fewest errors known to defeat the circuits of the Tesseract paper, by family and size. From
# Webster, Jacob and Higgott's m-webster/codeDistancePYPI at a4afe9c.
CIRCUIT_DISTANCES = {
    (SURFACE, 11): 11,
    (COLOUR, 7): 7,
    (COLOUR, 11): 11,
    (BICYCLE, 72): 6,
    (BICYCLE, 108): 8,
    (BICYCLE, 144): 10,
}
