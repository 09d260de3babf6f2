"""How the length of lines is shared among strikes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..grid import Array


class Strikes(NamedTuple):
    """Azimuths are degrees clockwise from north, from 0 to 180."""

    #: The length in each sector. The first is centred on north, so that north is not split.
    lengths: Array
    mean: float
    #: 1 if all the lines are parallel, and 0 if no strike is preferred.
    alignment: float

    @property
    def sector(self) -> float:
        return 180 / len(self.lengths)

    @property
    def centres(self) -> Array:
        return self.sector * np.arange(len(self.lengths))

    @property
    def commonest(self) -> float:
        return float(self.centres[self.lengths.argmax()])


def strikes(steps: Array, sector: float) -> Strikes:
    """Of straight steps, given as east + 1j * north. A step counts the same in either direction."""
    count = round(180 / sector)
    if abs(count * sector - 180) > 1e-6:
        raise InputError(f"Sectors of {sector:g}° do not fill 180°. Give 5, 10, 15, 20 or 30.")
    lengths, azimuths = np.abs(steps), np.arctan2(steps.real, steps.imag)
    if not lengths.sum() > 0:
        raise InputError("The layer has no line of any length. Check its filter and the selection.")
    sectors = np.floor(np.degrees(azimuths) / sector + 0.5).astype(int) % count
    # Doubling the angles makes opposite directions equal.
    resultant = np.average(np.exp(2j * azimuths), weights=lengths)
    mean = round(float(np.angle(resultant, deg=True)) / 2, 9) % 180
    return Strikes(np.bincount(sectors, lengths, count), mean, float(abs(resultant)))
