"""Flight line 5676 of the Osborne survey (Geoscience Australia, CC BY 4.0), over the mine."""

import lzma

import numpy as np

# Eastings in EPSG:32754 of three thin dikes fitted to the line.
MINE = 455_785
NEIGHBOURS = (454_530, 456_545)


def flight_line(folder, number=5676):
    """Rows of longitude, latitude and anomaly in nT."""
    with lzma.open(folder / "readings.csv.xz", "rt") as file:
        rows = [line for line in file if line.startswith(f"{number},")]
    return np.loadtxt(rows, delimiter=",", usecols=(1, 2, 4))
