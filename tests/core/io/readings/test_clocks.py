"""Times, dates and base-station files."""

import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maglens.core.errors import InputError
from maglens.core.io.readings.base_station import base_field
from maglens.core.io.readings.clock import read_clock
from maglens.core.io.readings.common_time import common_time, own_time
from maglens.core.io.readings.dates import DateOrder, read_dates
from maglens.core.io.readings.reader import read_base_columns
from maglens.tests.truth.damage import damaged
from maglens.tests.truth.messages import heard

EPOCH = datetime.datetime(1970, 1, 1)


def moments(start, count=40, seconds=367):
    first = datetime.datetime.fromisoformat(start)
    return [first + datetime.timedelta(seconds=seconds * n) for n in range(count)]


def unix(times):
    return np.array([(time - EPOCH).total_seconds() for time in times])


def clock(times, **forms):
    """Columns from strftime formats or functions. Whatever is a number becomes one."""
    columns = {}
    for name, form in forms.items():
        cells = [form(time) if callable(form) else time.strftime(form) for time in times]
        try:
            columns[name] = np.array(cells, dtype=float)
        except ValueError:
            columns[name] = np.array(cells, dtype=object)
    return read_clock(columns, "the file")


def of_day(time):
    return 3600 * time.hour + 60 * time.minute + time.second


@pytest.mark.parametrize(
    "forms",
    [
        {"stamp": "%Y-%m-%dT%H:%M:%S"},
        {"DateTime": "%d/%m/%Y %I:%M:%S %p"},
        {"date": "%m/%d/%Y", "time": "%H%M%S"},
        {"Fecha": "%d-%b-%y", "Hora": "%H.%M.%S"},
        {"DATE": "%Y%m%d", "TIME": lambda time: of_day(time) / 3600},
        {"Tag": "%d.%m.%Y", "Uhr": "%H:%M:%S"},
        {"year": "%Y", "doy": "%j", "ftime": of_day},
        {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H", "min": "%M", "sec": "%S"},
        {"Timestamp [ms]": lambda time: 1000 * (time - EPOCH).total_seconds()},
        {"time": "%Y%m%d%H%M%S"},
        {"time": lambda time: 25_569 + (time - EPOCH).total_seconds() / 86_400},
        {"date": "2024-03-25", "time": "%H%M%S"},
    ],
    ids=lambda forms: " ".join(forms),
)
def test_every_form_gives_the_same_times_through_midnight(forms):
    times = moments("2024-03-25 22:10:05")
    with heard():
        np.testing.assert_allclose(own_time(clock(times, **forms)), unix(times), rtol=0, atol=1e-3)


@pytest.mark.parametrize(
    ("persian", "gregorian"),
    [
        ("1402/12/15", "2024-03-05"),
        ("1403/12/30", "2025-03-20"),
        ("1404/01/01", "2025-03-21"),
        ("1357/11/22", "1979-02-11"),
    ],
)
def test_persian_dates(persian, gregorian):
    (days,) = read_dates(np.array([persian])).values()
    assert days[0] == np.datetime64(gregorian).astype(int)


SURVEY = moments("2024-04-03 09:00")
BASE = moments("2024-04-03 08:30", 60)
ISO, DAY_FIRST = {"time": "%Y-%m-%d %H:%M:%S"}, {"date": "%d/%m/%Y", "time": "%H:%M:%S"}


def lead(rover, base, **options):
    """The seconds by which each reading follows the base's first, and the warnings."""
    with heard() as messages:
        times = common_time(rover, base, **options)
    return (times.rover - times.base[0]).tolist(), messages.warnings


def true_lead(rover, base):
    return (unix(rover) - unix(base)[0]).tolist()


@pytest.mark.parametrize("base_form", [ISO, DAY_FIRST, {"date": "%m/%d/%Y", "time": "%H%M%S"}])
def test_an_ambiguous_date_that_the_base_settles_is_named(base_form):
    seconds, warnings = lead(clock(SURVEY, **DAY_FIRST), clock(BASE, **base_form))
    assert seconds == true_lead(SURVEY, BASE)
    assert "03/04/2024 in the file are ambiguous" in warnings


def test_an_ambiguous_date_that_matters_is_asked_about():
    base = moments("2024-03-04 08:30", 60) + BASE
    clocks = clock(SURVEY, **DAY_FIRST), clock(base, **ISO)
    with pytest.raises(InputError, match=r"03/04/2024.*day first or month first.*DATE_ORDER"):
        lead(*clocks)
    assert lead(*clocks, order=DateOrder.DAY_FIRST) == (true_lead(SURVEY, base), "")


@pytest.mark.parametrize("dated", ["neither", "rover", "base"])
@pytest.mark.parametrize(
    "starts", [["2024-04-03 23:00"], ["2024-04-03 09:00", "2024-04-04 08:00"], ["2024-04-04 00:10"]]
)
def test_times_without_dates_find_their_day(dated, starts):
    rover = [time for start in starts for time in moments(start)]
    base = [t - datetime.timedelta(minutes=30) for start in starts for t in moments(start, 60)]
    forms = [ISO if dated == side else {"time": "%H:%M:%S"} for side in ("rover", "base")]
    assert lead(clock(rover, **forms[0]), clock(base, **forms[1]))[0] == true_lead(rover, base)


def test_times_without_dates_that_fit_two_days_are_refused():
    with pytest.raises(InputError, match="more than one day"):
        lead(clock(SURVEY, time="%H:%M:%S"), clock(BASE + moments("2024-04-05 08:30", 60), **ISO))


def test_a_clock_that_counts_on_names_its_own_day():
    base = moments("2024-04-02 08:30", 60) + BASE
    elapsed = {"seconds": lambda time: (time - base[0]).total_seconds() + 1000}
    assert lead(clock(SURVEY, **elapsed), clock(base, **elapsed))[0] == true_lead(SURVEY, base)


def test_stated_zones_are_allowed_for():
    local = [time + datetime.timedelta(hours=3.5) for time in SURVEY]
    rover, base = clock(local, t="%Y-%m-%dT%H:%M:%S+03:30"), clock(BASE, t="%Y-%m-%dT%H:%M:%SZ")
    assert lead(rover, base)[0] == true_lead(SURVEY, BASE)


def lines(form):
    return "".join(
        time.strftime(form).format(48_000.5 + n) + "\n" for n, time in enumerate(BASE[:6])
    )


IAGA = " Format      IAGA-2002   |\nDATE       TIME    DOY     ABCX  ABCY  ABCZ  ABCF |\n"
BASE_FILES = {
    "two columns": "datetime,nT\n" + lines("%Y-%m-%dT%H:%M:%S,{}"),
    "no header": lines("%H:%M:%S {}"),
    "with a position": "x;y;time;sq;Campo\n" + lines("50000;60000;%H%M%S;99;{}").replace(".", ","),
    "GSM-19": "Gem Systems GSM-19 v6.0\nID 1 file 01.b  03 IV 24\n" + lines("%H%M%S.0  {:.2f} 99"),
    "G-858": "99 0 0\n" + lines("0   {:.3f} %H:%M:%S.00 %m/%d/%y   0"),
    "G-856": lines("*  0 %j %H%M%S   12 {}").replace(".", ""),
    "IAGA-2002": IAGA + lines("%Y-%m-%d %H:%M:%S.000 %j  20000.00 -100.00  40000.00  {:.2f}"),
    "IAGA-2002 with no F": IAGA + lines("%Y-%m-%d %H:%M:%S.000 %j  0.00 0.00 -{:.2f}  88888.00"),
}


@pytest.fixture(scope="module")
def read_base(tmp_path_factory):
    path = tmp_path_factory.mktemp("base") / "base.txt"

    def read_base(data):
        path.write_bytes(data)
        with heard():
            columns = read_base_columns(path)
            base = read_clock(columns, path.name)
            times = common_time(clock(SURVEY[:1], **ISO), base)
            return times.base - times.rover, base_field(columns, path.name, "", base.columns)

    return read_base


@pytest.mark.parametrize("kind", BASE_FILES)
def test_base_files_of_every_kind(read_base, kind):
    seconds, field = read_base(BASE_FILES[kind].encode())
    assert seconds.tolist() == true_lead(BASE[:6], SURVEY)
    assert field.tolist() == [48_000.5 + n for n in range(6)]


@settings(max_examples=50)
@given(st.sampled_from(list(BASE_FILES.values())).flatmap(lambda text: damaged(text.encode())))
def test_a_damaged_base_file_gives_a_record_or_a_clear_error(read_base, data):
    try:
        seconds, field = read_base(data)
    except InputError as error:
        assert len(str(error).split()) > 5
    else:
        assert len(seconds) == len(field)


def test_a_real_observatory_file_without_f(survey_data):
    field = read_base_columns(survey_data / "ground" / "observatory.sec")["field"]
    assert field[0] == pytest.approx(np.linalg.norm([444.85, 21064.24, 44140.96]), abs=1e-3)
