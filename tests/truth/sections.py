"""Exact fields of long bodies of polygonal cross-section, and the published profile cases.

The field is summed from the magnetic charge on each side of the polygon, in real vectors. It shares
no formula with the product's models, and is itself checked against Harmonica's prisms.
"""

from dataclasses import dataclass

import numpy as np

FAR_DOWN = 1e7


@dataclass(frozen=True)
class Polygon:
    corners: tuple  # (distance along the profile, depth)
    magnetization: float


@dataclass(frozen=True)
class Expected:
    model: str
    distance: float
    depth: float
    dip: float
    strength: float


@dataclass(frozen=True)
class Case:
    polygons: tuple
    expected: tuple
    inclination: float
    declination: float
    length: float

    def field(self, distance, azimuth=0.0, hemisphere=1):
        angles = hemisphere * self.inclination, self.declination
        return anomaly(self.polygons, distance, *angles, azimuth)

    def __add__(self, other):
        return Case(
            self.polygons + other.polygons,
            self.expected + other.expected,
            self.inclination,
            self.declination,
            self.length,
        )

    def under(self, inclination, declination, length):
        return Case(self.polygons, self.expected, inclination, declination, length)


def anomaly(polygons, distance, inclination, declination, azimuth=0.0, height=0.0):
    """Total-field anomaly in nT of induced bodies that strike at right angles to `azimuth`."""
    dip, bearing = np.radians([inclination, declination - azimuth])
    main = np.array([np.cos(dip) * np.cos(bearing), np.sin(dip)])
    distance = np.asarray(distance, float)
    stations = np.stack([distance, np.full_like(distance, -height)], axis=-1)
    total = np.zeros_like(distance)
    for polygon in polygons:
        starts = np.array(polygon.corners, float)
        ends = np.roll(starts, -1, axis=0)
        turn = np.sign(np.sum(starts[:, 0] * ends[:, 1] - starts[:, 1] * ends[:, 0]))
        for start, end in zip(starts, ends):
            along = (end - start) / np.hypot(*(end - start))
            across = np.array([along[1], -along[0]])
            charge = polygon.magnetization * turn * (main @ across)
            a, b = stations - start, stations - end
            spread = np.log(np.linalg.norm(a, axis=-1) / np.linalg.norm(b, axis=-1))
            seen = np.arctan2((a @ across) * np.hypot(*(end - start)), np.sum(a * b, axis=-1))
            total += 200 * charge * (spread * (along @ main) + seen * (across @ main))
    return total


def _foot(x, top, dip, bottom):
    return x + (bottom - top) / np.tan(np.radians(dip)), bottom


def _case(corners, magnetization, *expected):
    return Case((Polygon(tuple(corners), magnetization),), expected, 60.0, 0.0, 1000.0)


def dike(x, top, dip=90.0, magnetization=2.0, thickness=1.0, bottom=FAR_DOWN):
    half = thickness / np.sin(np.radians(dip)) / 2
    left, right = x - half, x + half
    corners = [
        (left, top),
        (right, top),
        _foot(right, top, dip, bottom),
        _foot(left, top, dip, bottom),
    ]
    return _case(corners, magnetization, Expected("dike", x, top, dip, magnetization * thickness))


def contact(x, top, dip=90.0, magnetization=2.0):
    """The magnetic rock lies ahead."""
    far = 100 * FAR_DOWN
    corners = [(x, top), (far, top), (far, FAR_DOWN), _foot(x, top, dip, FAR_DOWN)]
    return _case(corners, magnetization, Expected("contact", x, top, dip, magnetization))


def block(left, right, top, dips, magnetization, bottom=FAR_DOWN):
    corners = [
        (left, top),
        (right, top),
        _foot(right, top, dips[1], bottom),
        _foot(left, top, dips[0], bottom),
    ]
    return _case(
        corners,
        magnetization,
        Expected("contact", left, top, dips[0], magnetization),
        Expected("contact", right, top, dips[1], -magnetization),
    )


def cylinder(x, depth, area, magnetization):
    sides = 12
    angles = 2 * np.pi * np.arange(sides) / sides
    radius = np.sqrt(2 * area / (sides * np.sin(angles[1])))
    corners = zip(x + radius * np.cos(angles), depth + radius * np.sin(angles))
    return _case(corners, magnetization, Expected("cylinder", x, depth, None, magnetization * area))


CLEAN_CASES = {
    "Contacts": block(350, 650, 25, (135, 45), 4).under(60, 15, 1000),
    "Two dikes": (dike(200, 20, 80, -4) + dike(400, 20, 45, 4)).under(80, 15, 600),
    "Four cylinders": (
        cylinder(200, 20, 3, 6.5)
        + cylinder(400, 40, 3, 6.5)
        + cylinder(600, 60, 3, 6.5)
        + cylinder(800, 80, 3, 6.5)
    ).under(85, 10, 1000),
    "Mixed": (contact(500, 50, 90, 5) + dike(1000, 100, 90, 5) + cylinder(1500, 80, 2, 5)).under(
        70, 12, 2000
    ),
    "Close dikes": (dike(280, 20, 80, 4) + dike(320, 20, 60, 4)).under(60, 15, 600),
}
NOISY_DIKE = dike(250, 10).under(45, 0, 500)
WIDE_DIKE = dike(300, 40, thickness=30).under(55, 4.5, 600)


def errors(found, expected):
    """The worst errors: of depth and strength as fractions, and of dip in degrees.

    `found` are mappings. None if the count or a model is wrong.
    """
    if [row["model"] for row in found] != [truth.model for truth in expected]:
        return None
    pairs = list(zip(found, expected))
    return (
        max(abs(row["depth"] / truth.depth - 1) for row, truth in pairs),
        max(abs(row["strength"] / truth.strength - 1) for row, truth in pairs),
        max((abs(row["dip"] - truth.dip) for row, truth in pairs if truth.dip), default=0.0),
    )


def random_case(random, count, gaps=(2, 8)):
    """Bodies of every model, `gaps` depths apart, whose anomalies differ up to 10,000-fold."""
    shallowest = random.uniform(10, 60)
    case, x, previous = None, 0.0, 0.0
    for _ in range(count):
        depth = shallowest * random.uniform(1, 3)
        x += random.uniform(*gaps) * max(depth, previous) if case else random.uniform(3, 10) * depth
        previous, dip = depth, random.uniform(30, 150)
        magnetization = random.choice([-1, 1]) * random.uniform(1, 5)
        thickness = depth * random.choice([0.02, 0.02, 0.5]) * np.sin(np.radians(dip))
        body = [
            dike(x, depth, dip, magnetization, thickness),
            contact(x, depth, dip, magnetization * random.choice([0.03, 1])),
            cylinder(x, depth, 0.02 * depth**2, magnetization),
        ][random.integers(3)]
        case = case + body if case else body
    inclination = random.choice([-1, 1]) * random.uniform(25, 85)
    return case.under(inclination, random.uniform(-20, 20), x + random.uniform(3, 10) * previous)
