"""Regenerate tests/truth/harmonica_prisms.json, against which the forward model is tested.

Run it with a Python that has Harmonica: `python scripts/harmonica_prisms.py`. Harmonica knows only
upright boxes, so the other shapes are built from boxes, and MagLens is not imported.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import harmonica
import numpy as np

TABLE = Path(__file__).resolve().parents[1] / "tests" / "truth" / "harmonica_prisms.json"
EAST = np.array([0.0, 100, -100, 37, -260, 410, 100, -820, 155, 2500, -40, 290])
NORTH = np.array([0.0, 200, 0, -91, 330, -120, -500, -640, 215, 1800, 170, 20])
BOX = (-100.0, 100.0, -200.0, 200.0)


def anomaly(case: dict[str, Any], boxes: list[tuple[float, ...]], turn: float = 0.0) -> np.ndarray:
    """Total-field anomaly of (west, east, south, north, top, bottom) boxes, turned clockwise."""
    inclination, declination, intensity = case["field"]
    field = np.array(harmonica.magnetic_angles_to_vec(1.0, inclination, declination - turn))
    magnetization = field * case["susceptibility"] * intensity * 1e-9 / (4e-7 * np.pi)
    if "remanence" in case:
        strength, inclination, declination = case["remanence"]
        magnetization += harmonica.magnetic_angles_to_vec(strength, inclination, declination - turn)
    cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    points = (EAST * cos - NORTH * sin, EAST * sin + NORTH * cos, np.zeros(EAST.size))
    prisms = [(*box[:4], -box[5], -box[4]) for box in boxes]
    moments = tuple(np.full(len(boxes), component) for component in magnetization)
    return field @ np.array(harmonica.prism_magnetic(points, prisms, moments, field="b"))


def leaning(case: dict[str, Any], layers: int) -> np.ndarray:
    """The field of a staircase of thin boxes."""
    levels = np.linspace(case["top"], case["bottom"], layers + 1)
    run = ((levels[1:] + levels[:-1]) / 2 - case["top"]) / np.tan(np.radians(case["dip"]))
    azimuth = np.radians(case["dip_direction"])
    shifts = np.outer(run, np.repeat([np.sin(azimuth), np.cos(azimuth)], 2))
    return anomaly(case, [(*(BOX + s), *levels[i : i + 2]) for i, s in enumerate(shifts)])


def ring(west: float, east: float, south: float, north: float, turn: float = 0.0) -> list[Any]:
    corners = np.array([(west, south), (east, south), (east, north), (west, north)])
    cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    return (corners @ np.array([[cos, -sin], [sin, cos]])).tolist()


def cases() -> dict[str, dict[str, Any]]:
    base = {"rings": [ring(*BOX)], "top": 60, "bottom": 400, "susceptibility": 0.1}
    base["field"] = (50, 3, 50000)
    depths = (60, 400)
    table: dict[str, dict[str, Any]] = {}

    def add(name: str, boxes: list[tuple[float, ...]], turn: float = 0.0, **changes: Any) -> None:
        case = {**base, **changes}
        table[name] = {**case, "anomaly": anomaly(case, boxes, turn).tolist()}

    add("induced", [(*BOX, *depths)])
    add("equator", [(*BOX, *depths)], field=(0, -20, 32000))
    add("remanent", [(*BOX, *depths)], field=(-53, 7, 52000), remanence=(6, 25, 140))
    add("shallow", [(*BOX, 0.5, 3)], top=0.5, bottom=3)
    add("turned", [(*BOX, *depths)], turn=35, rings=[ring(*BOX, turn=35)])
    ell = [(-100, -200), (300, -200), (300, -50), (100, -50), (100, 200), (-100, 200)]
    add("concave", [(*BOX, *depths), (100, 300, -200, -50, *depths)], rings=[ell])
    frame = [(-100, -50, -200, 200), (50, 100, -200, 200), (-50, 50, -200, -80), (-50, 50, 80, 200)]
    add("holed", [(*box, *depths) for box in frame], rings=[ring(*BOX), ring(-50, 50, -80, 80)])
    for name, dip, direction in (("dipping", 60, 270), ("overturned", 145, 40)):
        case = {**base, "dip": dip, "dip_direction": direction}
        # A staircase errs as the square of its step, which two of them cancel.
        values = (4 * leaning(case, 2000) - leaning(case, 1000)) / 3
        table[name] = {**case, "anomaly": values.tolist()}
    return table


def main() -> None:
    head = {"harmonica": harmonica.__version__, "east": EAST.tolist(), "north": NORTH.tolist()}
    lines = [f" {json.dumps(key)}: {json.dumps(value)}," for key, value in head.items()]
    rows = ",\n".join(f"  {json.dumps(key)}: {json.dumps(case)}" for key, case in cases().items())
    TABLE.write_text("\n".join(["{", *lines, ' "cases": {', rows, " }", "}", ""]), encoding="utf-8")


if __name__ == "__main__":
    main()
