"""Ground that is magnetic throughout, computed apart from the product as a stack of level slices.

Each generator returns a scene with no list of bodies, and the depth of the cover.
"""

import numpy as np
from scipy import fft, ndimage

from maglens.core import Direction, Grid
from maglens.tests.truth.scenes import Scene
from maglens.tests.truth.waves import CELL, directional, smooth_random, wavenumbers


def folded(seed, size=288):
    """Crowded ground, and the depth of the cover at which all its magnetic rock is cut off.

    The magnetization is log-normal and layered, with lenses of every size that dip and die out
    downward. No anomaly has one simple body under it.
    """
    rng = np.random.default_rng(seed)
    field = (rng.choice([-1, 1]) * rng.uniform(35, 75), rng.uniform(-15, 15))
    cover, strike, lean = rng.uniform(100, 180), rng.uniform(0, np.pi), rng.uniform(-0.6, 0.6)
    east, north, radial = wavenumbers(size // 2)
    across = east * np.cos(strike) - north * np.sin(strike)
    along = east * np.sin(strike) + north * np.cos(strike)
    gain = (1 + (120 * across) ** 2 + (450 * along) ** 2) ** -1.0
    bends = [smooth_random(rng, 900, 2)(*np.indices((size, size)) * CELL) * 10 for _ in range(2)]
    where = np.indices((size, size)) + np.array(bends)

    def fabric():
        values = fft.irfft2(fft.rfft2(rng.normal(size=(size, size))) * gain)
        return ndimage.map_coordinates(values / values.std(), where, order=1, mode="wrap")

    levels, total, pattern = 900 * np.linspace(0, 1, 9) ** 2, 0, fabric()
    rate = radial + 1j * lean * across
    for upper, lower in zip(levels, levels[1:]):
        slab = (np.exp(-rate * upper) - np.exp(-rate * lower)) * radial / rate
        total = total + fft.rfft2(np.exp(1.8 * pattern)) * slab
        kept = np.exp(-(lower - upper) / 900)
        pattern = kept * pattern + np.sqrt(1 - kept**2) * fabric()
    values = fft.irfft2(total * np.exp(-radial * cover) * directional(size // 2, field, field))
    values = (300 * values / values.std() + rng.normal(0, 0.5, values.shape))[::-1]
    return Scene(Grid(values.astype(np.float32), CELL), Direction(*field), []), cover


def buried_terrain(seed, size=192):
    """Hills and valleys 150 to 450 m down, cut into blocks of rock and one round intrusion.

    The cover is an array, with the depth of the terrain under each cell.
    """
    rng = np.random.default_rng(seed)
    east, north = places(size)
    hills = sum(
        length**0.7 * abs(smooth_random(rng, length, 2)(east, north)) for length in (1200, 400, 130)
    )
    cover = 450 - 300 * (hills - hills.min()) / np.ptp(hills)
    centres = rng.uniform(-0.8, 0.8, (12, 2, 1, 1)) * size * CELL
    block = np.hypot(east - centres[:, 0], north - centres[:, 1]).argmin(axis=0)
    rock = rng.lognormal(0, 0.7, len(centres))[block]
    centre = rng.uniform(-0.3, 0.3, 2) * size * CELL
    rock[np.hypot(east - centre[0], north - centre[1]) < rng.uniform(200, 450)] += 2
    levels = np.append(np.linspace(150, 450, 31), 1200)
    slices = (
        rock * np.clip((lower - cover) / (lower - upper), 0, 1)
        for upper, lower in zip(levels, levels[1:])
    )
    return surveyed(rng, size, levels, slices), _middle(cover)


def structures(seed, size=192):
    """Tilted and folded beds, cut by a dike, a plug and two faults, under a level cover."""
    rng = np.random.default_rng(seed)
    cover, (east, north) = rng.uniform(100, 180), places(size)

    def plane(least_dip):
        """The distance from a random plane, and a direction that lies in it."""
        dip, azimuth = np.radians([rng.uniform(least_dip, 90), rng.uniform(0, 360)])
        normal = np.array(
            [np.sin(dip) * np.sin(azimuth), np.sin(dip) * np.cos(azimuth), np.cos(dip)]
        )
        offset, along = rng.uniform(-0.3, 0.3) * size * CELL, np.cross(normal, rng.normal(size=3))
        return lambda at: np.tensordot(normal, at, 1) - offset, along / np.linalg.norm(along)

    faults = [(*plane(50), rng.uniform(200, 800)) for _ in range(2)]
    (beds, _), (fold, _), (dike, _) = plane(25), plane(80), plane(60)
    bases, rocks = np.cumsum(rng.uniform(150, 1000, 40)) - 11_000, rng.lognormal(0, 1, 41)
    plug, radius = rng.uniform(-0.3, 0.3, 2) * size * CELL, rng.uniform(150, 500)
    width, wavelength = rng.uniform(50, 200), rng.uniform(2000, 6000)

    def rock_at(depth):
        at = np.array([east, north, np.full(east.shape, depth - cover)])
        for side, slip, throw in faults:
            at = at + throw * slip[:, None, None] * (side(at) > 0)
        height = beds(at) + wavelength / 10 * np.sin(2 * np.pi * fold(at) / wavelength)
        rock = np.where(abs(dike(at)) < width / 2, 5, rocks[np.searchsorted(bases, height)])
        return np.where(np.hypot(at[0] - plug[0], at[1] - plug[1]) < radius, 4, rock)

    levels = cover + 1500 * np.linspace(0, 1, 31) ** 2
    return surveyed(rng, size, levels, map(rock_at, (levels[1:] + levels[:-1]) / 2)), cover


def places(size):
    """East and north on a grid of twice the size, whose rows run north."""
    return np.meshgrid(*2 * [(np.arange(2 * size) - size + 0.5) * CELL])


def _middle(values):
    """The half that is surveyed, which is clear of the edges where the model wraps around."""
    half = slice(len(values) // 4, 3 * len(values) // 4)
    return values[half, half][::-1]


def surveyed(rng, size, levels, slices):
    """The scene over `slices` of magnetization between `levels`, under a random field."""
    field = (rng.choice([-1, 1]) * rng.uniform(35, 85), rng.uniform(-15, 15))
    radial = wavenumbers(size)[2]
    total = sum(
        fft.rfft2(rock) * (np.exp(-radial * upper) - np.exp(-radial * lower))
        for rock, upper, lower in zip(slices, levels, levels[1:])
    )
    values = _middle(fft.irfft2(total * directional(size, field, field)))
    values = 200 * values / values.std() + rng.normal(0, 0.1, values.shape)
    return Scene(Grid(values.astype(np.float32), CELL), Direction(*field), [])
