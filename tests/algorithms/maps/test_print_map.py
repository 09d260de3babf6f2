import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsLayoutExporter,
    QgsMarkerSymbol,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from maglens.core.figures import page
from maglens.tests.drawing import pixels
from maglens.tests.truth import rasters
from maglens.tests.truth.prisms import mesh

EAST, NORTH = np.meshgrid(np.linspace(-3, 3, 40), np.linspace(-3, 3, 30))
HILL = (900 / (1 + EAST**2 + NORTH**2)).astype(np.float32)
DPI = 50


@pytest.fixture
def project(qgis):
    yield QgsProject.instance()
    QgsProject.instance().clear()


def within(picture, item):
    box, per_mm = item.mapRectToScene(item.rect()), DPI / 25.4
    top, bottom, left, right = (
        round(side * per_mm) for side in (box.top(), box.bottom(), box.left(), box.right())
    )
    return picture[top:bottom, left:right, :3]


def test_printed_map_is_a_layout_that_outlives_saving(run, project, tmp_path):
    source = rasters.write(tmp_path / "in.tif", HILL)
    grid = run("upward_continuation", INPUT=source, HEIGHT=50, STYLE=1, OUTPUT=tmp_path / "u.tif")
    (tmp_path / "lease.geojson").write_text(
        '{"type": "Polygon", "coordinates": [[[50,36],[52,36],[52,37],[50,37],[50,36]]]}'
    )
    holes = project.addMapLayer(QgsVectorLayer("Point?crs=EPSG:4326", "Holes", "memory"))
    feature = QgsFeature()
    feature.setGeometry(QgsGeometry.fromWkt("Point(51 36.14472)"))
    holes.dataProvider().addFeature(feature)
    holes.renderer().setSymbol(QgsMarkerSymbol.createSimple({"color": "#010203", "size": "9"}))
    title = "<b>A</b> [% 1 + 1 %]"
    options = {"INPUT": grid["OUTPUT"], "TITLE": title, "CREDIT": "Data: ours", "DPI": DPI}
    overlays = [str(tmp_path / "lease.geojson"), holes]
    result = run("print_map", **options, OVERLAYS=overlays, OUTPUT=tmp_path / "map.png")

    layout, printed = project.layoutManager().layoutByName(title), pixels(tmp_path / "map.png")
    frame = layout.itemById("Map")
    assert frame.scale() == pytest.approx(result["SCALE"]) == 6000
    assert [layer.name() for layer in frame.layers()] == ["Holes", "lease", "Sun shading: u", "u"]
    assert layout.itemById("Title").currentText() == title
    assert layout.itemById("Scale").currentText() == "Scale 1:6 000"
    notes = layout.itemById("Notes").currentText()
    assert all(words in notes for words in ("continued up 50 m", "Data: ours", "EPSG:32639"))
    assert layout.itemById("Legend: Holes") and frame.grid().annotationEnabled()
    shown = within(printed, frame)
    row, column = np.nonzero((shown == (1, 2, 3)).all(axis=2))
    assert (row.mean(), column.mean()) == pytest.approx(np.divide(shown.shape[:2], 2), abs=2)
    bar = within(printed, layout.itemById("Colour bar"))[:, 4]
    assert bar[5, 0] > 240 and bar[-4].sum() < 150 and len(np.unique(bar, axis=0)) >= 11
    assert len(np.unique(shown.reshape(-1, 3), axis=0)) > 500

    project.write(str(tmp_path / "saved.qgs"))
    project.read(str(tmp_path / "saved.qgs"))
    reopened = project.layoutManager().layoutByName(title)
    again = pixels(QgsLayoutExporter(reopened).renderPageToImage(0, dpi=DPI))
    assert np.mean(np.abs(again - printed) > 8) < 0.005
    assert run("print_map", **options, OUTPUT=tmp_path / "map.pdf")["LAYOUT"] == f"{title} (2)"
    assert (tmp_path / "map.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("place", "crs"),
    [
        (rasters.centred(HILL.shape, 100, 1_600_000, -1_300_000), "EPSG:3031"),
        ((640_000, 80, 60, 7_800_000, 60, -80), "EPSG:32632"),
        (rasters.centred(HILL.shape, 0.001, 200, 60), "EPSG:4326"),
        (rasters.centred(HILL.shape, 200, 1e6, 8.4e6), "EPSG:3857"),
        (rasters.centred(HILL.shape, 80, 6_500_000, 1_900_000), "EPSG:2229"),
        (rasters.centred(HILL.shape, 2, 100, 100), None),
    ],
)
def test_printed_scale_and_north_are_true_in_any_crs(run, project, tmp_path, place, crs):
    layer = project.addMapLayer(QgsRasterLayer(rasters.write(tmp_path / "g.tif", HILL, place, crs)))
    result = run("print_map", INPUT=layer, TITLE="Map", DPI=DPI, OUTPUT=tmp_path / "map.png")
    assert layer.renderer().type() == "singlebandgray"
    layout = project.layoutManager().layoutByName("Map")
    shown = within(pixels(tmp_path / "map.png"), layout.itemById("Map"))
    east, north = rasters.ground_positions(HILL.shape, place, crs) if crs else mesh(30, 40, 2)
    ground = east + 1j * north
    along, down = ground[15, 20] - ground[15, 19], ground[15, 19] - ground[14, 19]
    area = np.sum(np.ptp(shown, axis=2) > 20) * (0.0254 / DPI * result["SCALE"]) ** 2
    # Interpolation widens a rotated grid by half a cell.
    assert area == pytest.approx(HILL.size * abs(along * down), rel=0.07 if place[2] else 0.025)
    # A map that is drawn in a CRS of its own has true north up.
    turn = np.angle(along / complex(place[1], place[4]), deg=True)
    turn = turn if layout.itemById("Map").crs() == layer.crs() else 0
    error = layout.itemById("North arrow").pictureRotation() - turn
    assert (error + 180) % 360 - 180 == pytest.approx(0, abs=0.1)
    assert layout.itemById("Map").scale() == pytest.approx(result["SCALE"], rel=1e-5)
    bar = layout.itemById("Scale bar")
    length = (
        bar.unitsPerSegment() * bar.numberOfSegments() * (1e3 if bar.unitLabel() == "km" else 1)
    )
    assert 0 < bar.rect().width() - 1000 * length / result["SCALE"] < 14


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"SCALE": 1000}, "does not fit the paper"),
        ({"EXTENT": f"0,10,0,10 [{rasters.UTM}]"}, "does not overlap"),
        ({"PAPER": 4, "DPI": 600}, "fewer dots"),
        ({"CREDIT": "words " * 5000}, "no room for the map"),
    ],
)
def test_printed_map_that_is_refused_leaves_nothing(run, project, tmp_path, options, message):
    source = rasters.write(tmp_path / "in.tif", HILL)
    with pytest.raises(QgsProcessingException, match=message):
        run("print_map", INPUT=source, OUTPUT=tmp_path / "map.pdf", **options)
    assert not (
        project.mapLayers() or project.layoutManager().layouts() or [*tmp_path.glob("map*")]
    )


def test_printed_with_no_project_as_on_the_command_line(project, tmp_path):
    import processing

    options = {"INPUT": rasters.write(tmp_path / "in.tif", HILL), "DPI": DPI}
    options["OUTPUT"] = str(tmp_path / "map.png")
    processing.run("maglens:print_map", options, context=QgsProcessingContext())
    assert not project.mapLayers()
    assert np.mean(np.ptp(pixels(tmp_path / "map.png")[..., :3], axis=2) > 50) > 0.3


@given(
    st.tuples(st.floats(10, 1e6), st.floats(10, 1e6)),
    st.lists(st.tuples(st.floats(15, 50), st.floats(4, 60)), min_size=1, max_size=5),
)
def test_nothing_overlaps_or_leaves_the_page(ground, legends):
    plan = page.arrange((210, 297), lambda width: (8, 3000 / width), ground, legends)
    boxes = [plan.title, plan.map, plan.foot, *plan.legends]
    for number, box in enumerate(boxes):
        assert 0 < box.left < box.right < plan.paper[0] and 0 < box.top < box.bottom < plan.paper[1]
        for other in boxes[:number]:
            across = box.right <= other.left or other.right <= box.left
            assert across or box.bottom <= other.top or other.bottom <= box.top
    assert plan.map.width * plan.scale / 1000 == pytest.approx(ground[0])
