import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import gdal

from maglens.core.errors import InputError
from maglens.core.io.crs import reproject, spatial_reference
from maglens.core.io.geosoft import read_geosoft_grid
from maglens.core.io.raster import read_grid
from maglens.tests.truth.damage import damaged
from maglens.tests.truth.geosoft_files import ELEMENTS, block_table, grid_bytes, sidecar
from maglens.tests.truth.messages import heard

UTM = "EPSG:32610"
RAMP = np.arange(30.0).reshape(6, 5)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("grids") / "survey.grd"


def read(path, data, crs=UTM):
    path.write_bytes(data)
    with heard():
        return read_geosoft_grid(path, crs)


@settings(max_examples=50)
@given(
    shape=st.tuples(st.integers(1, 9), st.integers(1, 9)),
    element=st.sampled_from(list(ELEMENTS)),
    ordering=st.sampled_from([1, -1]),
    rotation=st.sampled_from([0, 90]) | st.floats(-180, 180),
    scaling=st.sampled_from([(0, 1), (57_000.5, 12.5)]),
    vectors_per_block=st.none() | st.integers(1, 12),
    fill_last_block=st.booleans(),
)
def test_every_node_keeps_its_value_and_place(path, shape, rotation, scaling, **storage):
    stored = np.random.default_rng(shape).integers(0, 120, shape).astype(float)
    stored[stored % 7 == 0] = np.nan
    base, multiplier = scaling
    data = grid_bytes(
        stored, step=(10, 25), rotation=rotation, base=base, multiplier=multiplier, **storage
    )
    grid = read(path, data)
    np.testing.assert_allclose(grid.values[::-1], stored / multiplier + base, rtol=1e-12)
    north, east = np.indices(shape)
    nodes = 500_000 + 6e6j + (10 * east + 25j * north) * np.exp(1j * np.radians(rotation))
    x, y = grid.to_map(*grid.coordinates())
    np.testing.assert_allclose((x + 1j * y)[::-1], nodes, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [("byte", 0.11), ("short", 5e-4), ("float", 1e-5), ("double", 1e-5)]
    + [(name, 1e-5) for name in ("compress", "order", "rotate")],
)
def test_grids_written_by_oasis_montaj(survey_data, name, tolerance):
    folder = survey_data / "geosoft_grd"
    with heard():
        expected = read_geosoft_grid(folder / "om_expected.nc")
        grid = read_geosoft_grid(folder / f"om_{name}.grd")
    np.testing.assert_allclose(grid.values, expected.values, atol=tolerance)
    assert expected.georeference.geotransform == (0.5, 1, 0, 24.5, 0, -1)
    if name != "rotate":
        assert grid.georeference.geotransform == expected.georeference.geotransform


def test_many_blocks_and_a_sidecar(survey_data):
    grid = read_geosoft_grid(survey_data / "milligan" / "Mount Milligan_MTF.GRD")
    expected = read_grid(survey_data / "milligan" / "total_field.tif")
    np.testing.assert_array_equal(grid.values, expected.values)
    assert grid.georeference.geotransform == expected.georeference.geotransform
    assert spatial_reference(grid.georeference.crs).GetAuthorityCode(None) == "26710"


OWN_ZONE = """<parameters scale="0.9996" false_east="400000" false_north="0"
    lat_origin="0" lon_origin="-123"/>"""


@pytest.mark.parametrize(
    ("xml", "easting"),
    [
        (sidecar('wellknown_epsg="32610"'), 500_000),
        (sidecar('name="WGS 84 / UTM zone 10N"'), 500_000),
        (
            sidecar('wellknown_epsg="32610"', '<units name="ft" unit_scale="0.3048"/>'),
            500_000 / 0.3048,
        ),
        (sidecar('type="TRANSVERSE_MERCATOR" name="*mine" datum="WGS 84"', OWN_ZONE), 400_000),
    ],
    ids=["code", "name", "feet", "parameters"],
)
def test_the_sidecar_states_the_crs(tmp_path, xml, easting):
    (tmp_path / "SURVEY.GRD.XML").write_text(xml, encoding="utf-16")
    crs = read(tmp_path / "survey.grd", grid_bytes(RAMP), crs="").georeference.crs
    assert reproject(-123, 50, "EPSG:4326", crs)[0] == pytest.approx(easting)


@pytest.mark.parametrize("xml", [None, "<geo", sidecar('type="UNKNOWN" name="WGS 84 / UTM"')])
def test_no_crs_is_guessed(tmp_path, xml):
    if xml:
        (tmp_path / "survey.grd.xml").write_text(xml)
    (tmp_path / "survey.grd").write_bytes(grid_bytes(RAMP))
    with heard() as messages:
        assert read_geosoft_grid(tmp_path / "survey.grd").georeference.crs == ""
    assert "survey.grd has no CRS" in messages.warnings


@pytest.mark.parametrize("driver", ["GSAG", "GSBG", "GS7BG", "netCDF"])
def test_other_formats_named_grd(tmp_path, driver):
    values = np.arange(6000.0).reshape(60, 100)
    source = gdal.GetDriverByName("MEM").Create("", 100, 60, 1, gdal.GDT_Float32)
    source.SetGeoTransform((500_000, 10, 0, 6e6, 0, -10))
    source.SetSpatialRef(spatial_reference(UTM))
    source.GetRasterBand(1).WriteArray(values)
    gdal.GetDriverByName(driver).CreateCopy(str(tmp_path / "made"), source)
    data = (tmp_path / "made").read_bytes()
    grid = read(tmp_path / "survey.grd", data)
    np.testing.assert_array_equal(grid.values, values)
    assert grid.georeference.geotransform == pytest.approx((500_000, 10, 0, 6e6, 0, -10))
    for share in (0.5, 0.98):
        with pytest.raises(InputError, match=r"survey\.grd"):
            read(tmp_path / "survey.grd", data[: int(share * len(data))])


@pytest.mark.parametrize("vectors_per_block", [None, 2])
def test_a_file_cut_off_anywhere_is_refused(path, vectors_per_block):
    data = grid_bytes(RAMP, vectors_per_block=vectors_per_block)
    for length in [0, 3, 100, *range(510, len(data))]:
        with pytest.raises(InputError, match=r"survey\.grd"):
            read(path, data[:length])


@pytest.mark.parametrize("ordering", [2, -2, 3, -3, 4, -4])
def test_other_orderings_are_unsupported_and_not_damaged(path, ordering):
    data = grid_bytes(RAMP)
    with pytest.raises(InputError, match=f"ordering {ordering}.*unsupported"):
        read(path, data[:16] + struct.pack("<i", ordering) + data[20:])


def test_a_dummy_that_is_not_geosofts_own_is_a_gap(path):
    stored = np.where(RAMP < 7, -9999, RAMP)
    assert np.array_equal(np.isnan(read(path, grid_bytes(stored)).values[::-1]), RAMP < 7)


def with_size(data, elements, vectors):
    return data[:8] + struct.pack("<2i", elements, vectors) + data[16:]


def test_too_small_a_count_is_refused_but_padding_is_not(path):
    data = grid_bytes(RAMP)
    with pytest.raises(InputError, match="4 x 6 nodes"):
        read(path, with_size(data, 4, 6))
    np.testing.assert_array_equal(read(path, data.ljust(1024, b"\0")).values[::-1], RAMP)


def test_false_sizes_cost_no_memory(path):
    compressed = grid_bytes(RAMP, vectors_per_block=20_000)
    files = [
        with_size(grid_bytes(RAMP), 20_000, 20_000),
        with_size(compressed, 20_000, 20_000),
        compressed[:512] + block_table([zlib.compress(bytes(100_000_000), 1)], 2**30),
    ]
    tracemalloc.start()
    try:
        for data in files:
            with pytest.raises(InputError, match="cut off or damaged"):
                read(path, data)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@settings(max_examples=120)
@given(st.sampled_from([None, 2]).flatmap(lambda n: damaged(grid_bytes(RAMP, vectors_per_block=n))))
def test_damage_gives_a_clear_error_or_a_sound_grid(path, data):
    try:
        grid = read(path, data, crs="")
    except InputError as error:
        assert "survey.grd" in str(error)
    else:
        assert np.isfinite(grid.georeference.geotransform).all()
        assert not np.isinf(grid.values).any()
