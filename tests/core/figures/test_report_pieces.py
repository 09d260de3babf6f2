import re
import unicodedata

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from maglens.core.figures import pictures
from maglens.core.figures.location import draw_location
from maglens.core.figures.numbers import number, with_error
from maglens.core.figures.report import Report
from maglens.core.figures.right_to_left import visual
from maglens.core.geomagnetic import Direction
from maglens.core.grid import Georeference, Grid


@pytest.mark.parametrize(
    "value, text",
    [
        (1634.2, "1634"),
        (999.7, "1000"),
        (-12.345, "-12.3"),
        (0.00012345, "0.000123"),
        (2.5e-9, "2.5×10⁻⁹"),
        (-0.0, "0"),
        (np.nan, "–"),
    ],
)
def test_numbers_are_plain(value, text):
    assert number(value) == text


@given(st.floats(1e-6, 9e11))
def test_a_number_keeps_three_digits_without_an_exponent(value):
    assert re.fullmatch(r"[\d.]+", number(value))
    assert float(number(value)) == pytest.approx(value, rel=0.0051)


def test_an_error_sets_the_rounding():
    assert with_error(145.234, 3.14) == "145.2 ± 3.1"
    assert with_error(1645.2, 131.4) == "1645 ± 131"
    assert with_error(145.234, np.nan) == "145"


def test_persian_letters_are_joined_and_run_from_the_right():
    names = [unicodedata.name(letter) for letter in visual("گل‌گهر لا")]
    assert [name.replace("ARABIC LETTER ", "").replace(" FORM", "") for name in names] == [
        "ARABIC LIGATURE LAM WITH ALEF ISOLATED",
        "SPACE",
        *("REH FINAL", "HEH MEDIAL", "GAF INITIAL"),
        *("LAM FINAL", "GAF INITIAL"),
    ]


@pytest.mark.parametrize(
    "typed, shown",
    [
        ("Tilt (50 m)", "Tilt (50 m)"),
        ("אב 12.5 גד", "דג 12.5 בא"),
        ("Tilt: אב (14)", "Tilt: (14) בא"),
        ("אב RTP (2)", "RTP (2) בא"),
        ("אב (RTP)", "(RTP) בא"),
    ],
)
def test_numbers_latin_and_brackets_keep_their_order(typed, shown):
    assert visual(typed) == shown


def test_axes_and_colour_bars_show_whole_values():
    figure = pictures.figure(3, 2)
    axes = figure.add_subplot()
    image = axes.imshow([[48000.1, 48000.9]], extent=(7.5e6, 7.5e6 + 9, 0, 9))
    bar = figure.colorbar(image, cax=axes.inset_axes((1, 0, 0.1, 1)))
    axes.set_title(pictures.literal(r"$\nonsense$ معدن"))
    pictures.png(figure, dpi=30)
    for axis, least in ((axes.xaxis, 7.4e6), (bar.ax.yaxis, 47000)):
        assert axis.get_offset_text().get_text() == ""
        assert all(float(label.get_text()) > least for label in axis.get_ticklabels())


def test_a_location_map_puts_lines_on_the_grids_coordinates():
    place = Georeference((450_000, 50, 0, 7_550_000, 0, -50))
    grid = Grid(np.arange(600.0).reshape(20, 30), 50, georeference=place)
    axes = pictures.figure(3, 2).add_subplot()
    draw_location(axes, grid, {"L1": np.array([[450_100, 7_549_100], [451_000, 7_549_900]])})
    assert (*axes.get_xlim(), *axes.get_ylim()) == (450_000, 451_500, 7_549_000, 7_550_000)
    assert [tuple(text.xy) for text in axes.texts if text.get_text() == "L1"] == [
        (450_100, 7_549_100)
    ]


def test_a_report_names_its_subject_and_prints_plain_numbers():
    report = Report("Sources")
    ends = [(454530.2, 7556000.0), (456545.0, 7556100.0)]
    report.subject(grid="<b>", ends=ends, field=Direction(-53.4, 6.7))
    report.table(["n", "depth"], [[12345, np.float32(1634.2)], [2, np.nan]])
    cells = re.findall("<td>(.*?)</td>", report.html())
    assert cells == [
        *("&lt;b&gt;", "454530.2, 7556000", "456545, 7556100"),
        "inclination -53.4°, declination 6.7°",
        *("12345", "1634", "2", "–"),
    ]
