import numpy as np
import pytest

from maglens.tests.truth.section_files import Site
from maglens.tests.truth.sections import anomaly, contact

CASE = contact(250, 30, 70).under(60, 10, 600)


@pytest.mark.parametrize("height", [0, 20])
def test_values_and_derivatives_over_a_contact(rows, lines, tmp_path, height):
    site = Site(CASE, 140)
    grid = site.grid(tmp_path / "g.tif", edit=lambda values, along, _: values + 0.2 * along)
    found = rows("sample_profiles", INPUT=grid, PROFILES=lines(site.wkt()), HEIGHT=height)
    got = {name: np.array([row[name] for row in found]) for name in found[0]}
    x = site.on_site(got["points"][:, 0, :2], "EPSG:32754")[:, 0]

    def field(shift=0.0, up=height):
        return anomaly(CASE.polygons, x + shift, 60, 10, 140, up)

    dx, dz = field(0.5) - field(-0.5) + 0.2, field(up=height - 0.5) - field(up=height + 0.5)
    assert got["distance"] == pytest.approx(x, abs=0.3)
    assert got["value"] == pytest.approx(field(up=0) + 0.2 * x, abs=0.05)
    for name, truth in {"dx": dx, "dz": dz, "as0": np.hypot(dx, dz)}.items():
        assert got[name] == pytest.approx(truth, abs=0.005 * np.abs(truth).max())
    assert got["as1"].max() / got["as2"].max() == pytest.approx((30 + height) / 2, rel=0.02)


def test_a_chosen_spacing(rows, lines, tmp_path):
    site = Site(CASE)
    grid, layer = site.grid(tmp_path / "g.tif"), lines(site.wkt([(0, 0), (110, 0)]))
    found = rows("sample_profiles", INPUT=grid, PROFILES=layer, SPACING=12.5)
    assert [row["distance"] for row in found] == list(np.arange(9) * 12.5)
