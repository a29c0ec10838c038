"""Pass prediction beside Skyfield, on made-up orbits."""

import math
from datetime import UTC, datetime

import numpy as np
import pytest
from sgp4.api import WGS72, Satrec
from skyfield.api import EarthSatellite, load, wgs84

from skerry import InputError
from skerry.core.passes.prediction import (
    DAY,
    MAX_AGE,
    Orbit,
    Pass,
    Station,
    cut_passes,
    greatest_elevations,
    predict_passes,
    require_fresh,
)

START = int(datetime(2024, 3, 1, tzinfo=UTC).timestamp() * 1000)
TIMESCALE = load.timescale(builtin=True)
NORTH = Station("North", 68.0, 21.0, 400.0, 10.0)


def orbit(revolutions=15.1, inclination=97.5, eccentricity=0.001, perigee=90.0, node=40.0, drag=1e-4, epoch=START):
    elements = Satrec()
    perigee, inclination, node = np.radians([perigee, inclination, node])
    motion, days_since_1950 = revolutions * 2 * math.pi / 1440, epoch / DAY + 7306
    elements.sgp4init(WGS72, "i", 1, days_since_1950, drag, 0, 0, eccentricity, perigee, inclination, 0, motion, node)
    return Orbit("Tern", elements)


def elevations(orbit, station, times):
    satellite = EarthSatellite.from_satrec(orbit.elements, TIMESCALE)
    site = wgs84.latlon(station.latitude, station.longitude, station.altitude)
    return (satellite - site).at(TIMESCALE.utc(2024, 3, 1, 0, 0, (np.array(times) - START) / 1000)).altaz()[0].degrees


def skyfield_spans(orbit, station, start, end):
    """From plain samples of Skyfield's elevation, since its own search for events has the faults tested here."""
    times = np.linspace(start, end, (end - start) // 60_000 + 1)
    above = elevations(orbit, station, times) > station.min_elevation
    edges = [start] if above[0] else []
    for step in np.flatnonzero(above[:-1] != above[1:]):
        fine = np.linspace(times[step], times[step + 1], 31)
        excess = (elevations(orbit, station, fine) - station.min_elevation) * (-1 if above[step] else 1)
        crossing = np.argmax(excess > 0)
        edges.append(np.interp(0, excess[crossing - 1 : crossing + 1], fine[crossing - 1 : crossing + 1]))
    return np.reshape(edges + ([end] if above[-1] else []), (-1, 2))


def spans(orbit, station, start=START, end=START + DAY):
    return [(found.start, found.end) for found in predict_passes([orbit], [station], start, end)]


@pytest.mark.parametrize(
    ("satellite", "station"),
    [
        pytest.param(orbit(), NORTH, id="polar"),
        pytest.param(orbit(), NORTH._replace(min_elevation=45), id="mask of 45 degrees"),
        pytest.param(orbit(inclination=51.6), Station("Peak", -30.0, -70.0, 4500.0, -1.0), id="below the horizon"),
        pytest.param(orbit(revolutions=2.006, inclination=63.4, eccentricity=0.72, perigee=270), NORTH, id="Molniya"),
        pytest.param(orbit(revolutions=2.0056, inclination=55), NORTH._replace(longitude=300), id="medium orbit"),
    ],
)
def test_passes_are_within_half_a_second_of_skyfield(satellite, station):
    expected = skyfield_spans(satellite, station, START, START + DAY)
    assert len(expected) >= 2
    np.testing.assert_allclose(spans(satellite, station), expected, rtol=0, atol=500)


@pytest.mark.parametrize(
    ("satellite", "longest"),
    [
        pytest.param(orbit(), DAY, id="whole"),
        pytest.param(orbit(), 100_000, id="cut, so that most are highest at one end"),
        pytest.param(orbit(revolutions=2.006, inclination=63.4, eccentricity=0.72, perigee=270), DAY, id="Molniya"),
    ],
)
def test_the_greatest_elevation_is_within_a_twentieth_of_a_degree_of_skyfield(satellite, longest):
    stations = {"North": NORTH, "Near": Station("Near", 60.0, 5.0, 0.0, 5.0)}
    passes = list(cut_passes(predict_passes([satellite], [*stations.values()], START, START + DAY // 2), longest))
    expected = []
    for found in passes:
        times = np.array([found.start, found.end])
        for _ in range(3):
            times = np.linspace(times[0], times[-1], 21)
            seen = elevations(satellite, stations[found.antenna], times)
            times = times[max(seen.argmax() - 1, 0) : seen.argmax() + 2]
        expected.append(seen.max())
    assert len(expected) >= 2
    np.testing.assert_allclose(greatest_elevations(passes, [satellite], [*stations.values()]), expected, atol=0.05)


def test_passes_under_way_are_cut_to_the_period():
    first, second = spans(orbit(), NORTH)[:2]
    start, end = first[0] + 61_234, second[1] - 7
    assert spans(orbit(), NORTH, start, end) == [(start, first[1]), (second[0], end)]
    assert spans(orbit(), NORTH, start, start + 5) == [(start, start + 5)]


def test_edges_are_rounded_inward():
    rises, sets = spans(orbit(), NORTH)[0]
    assert spans(orbit(), NORTH, rises - 1000, rises + 1) == [(rises, rises + 1)]
    assert spans(orbit(), NORTH, sets - 1, sets + 1000) == [(sets - 1, sets)]


@pytest.mark.parametrize("lead", [4_000, 29_000, 631_000])
def test_a_pass_that_barely_clears_the_mask_is_found_between_samples(lead):
    rises, sets = min(spans(orbit(), NORTH), key=lambda span: span[1] - span[0])
    times = np.arange((rises + sets) // 2 - 10_000, (rises + sets) // 2 + 10_000, 50)
    elevation = elevations(orbit(), NORTH, times)
    station = NORTH._replace(min_elevation=elevation.max() - 0.004)
    expected = times[elevation > station.min_elevation][[0, -1]]
    start = int(expected[0]) - lead
    assert expected[1] - expected[0] < 15_000
    np.testing.assert_allclose(spans(orbit(), station, start, start + 1_200_000), [expected], rtol=0, atol=500)
    assert spans(orbit(), NORTH._replace(min_elevation=elevation.max() + 0.004), start, start + 1_200_000) == []


def test_a_short_dip_under_the_mask_splits_a_pass():
    times = np.arange(START + 1_800_000, START + 7_200_000, 2000)
    elevation = elevations(orbit(), NORTH, times)
    lowest = int(times[elevation.argmin()])
    station = NORTH._replace(min_elevation=elevation.min() + 0.005)
    before, after = spans(orbit(), station, lowest - 630_000, lowest + 630_000)
    assert lowest - 30_000 < before[1] < lowest < after[0] < lowest + 30_000


def test_a_geostationary_satellite_is_always_or_never_in_view():
    satellite = orbit(revolutions=1.00273, inclination=0.02, eccentricity=1e-4, drag=0)
    stations = [Station(str(longitude), 20.0, longitude, 0.0, 10.0) for longitude in range(0, 360, 90)]
    seeing = [station.antenna for station in stations if elevations(satellite, station, [START])[0] > 10]
    assert 0 < len(seeing) < len(stations)
    found = predict_passes([satellite], stations, START, START + 3 * DAY)
    assert found == [("Tern", antenna, START, START + 3 * DAY) for antenna in seeing]


def test_a_satellite_that_never_rises_is_pointed_out(caplog):
    assert spans(orbit(inclination=5), NORTH) == []
    assert "No station sees 'Tern'" in caplog.text


def test_a_decayed_satellite_has_no_passes_after_its_decay(caplog):
    falling = orbit(revolutions=16.2, drag=0.004)
    minutes = next(minutes for minutes in range(20 * 1440) if falling.elements.sgp4_tsince(minutes)[0])
    found = spans(falling, NORTH, START, START + 13 * DAY)
    assert START < found[-1][1] < START + minutes * 60_000 < START + 12 * DAY
    assert "Tern has decayed by 2024-03" in caplog.text


def test_a_satellite_that_decayed_long_ago_does_not_come_back(caplog):
    falling = orbit(revolutions=16.2, drag=0.004)
    revived = [day for day in range(20, 400) if not falling.elements.sgp4_tsince(day * 1440)[0]]
    assert revived, "SGP4 gives no error at these times"
    assert spans(falling, NORTH, START + revived[-1] * DAY, START + (revived[-1] + 1) * DAY) == []
    assert "has decayed" in caplog.text


@pytest.mark.parametrize("days", [-365, -31, 32])
def test_elements_weeks_from_the_period_are_refused_unless_they_are_allowed(caplog, days):
    old = [orbit(epoch=START + days * DAY)]
    with pytest.raises(InputError, match=r"epoch of the elements.*--max-age (\d+)") as refusal:
        require_fresh(old, START, START + DAY, MAX_AGE)
    require_fresh(old, START, START + DAY, int(str(refusal.value).split()[-1].rstrip(".")))
    assert "days from the epoch" in caplog.text


@pytest.mark.parametrize(("days", "warned"), [(3, False), (20, True)])
def test_fresh_elements_serve_for_a_period_of_weeks(caplog, days, warned):
    require_fresh([orbit(epoch=START - DAY)], START, START + days * DAY, MAX_AGE)
    assert ("days from the epoch" in caplog.text) == warned


def test_a_long_pass_is_cut_into_the_fewest_equal_pieces():
    passes = [Pass("Tern", "North", 0, 600), Pass("Skua", "North", 10, 1211)]
    assert [piece[2:] for piece in cut_passes(passes, 600)] == [(0, 600), (10, 410), (410, 810), (810, 1211)]


@pytest.mark.parametrize("satellite", [orbit(), orbit(revolutions=2.0056, inclination=55)], ids=["low", "medium"])
def test_a_mask_by_azimuth_hides_what_skyfield_sees_behind_it(satellite):
    horizon = ((10, 12), (100, 35), (104, 80), (108, 35), (180, 35), (180, 5), (350, 20))  # a mast, a cliff, and north
    found = spans(satellite, NORTH._replace(azimuth_mask=horizon))
    times = np.arange(START, START + DAY, 20_000)
    times = np.concatenate([times, *(np.add(span, shift) for span in found for shift in (-500, 500))])
    times = times[(times >= START) & (times <= START + DAY)]
    site = wgs84.latlon(NORTH.latitude, NORTH.longitude, NORTH.altitude)
    sight = EarthSatellite.from_satrec(satellite.elements, TIMESCALE) - site
    elevation, azimuth, _ = sight.at(TIMESCALE.utc(2024, 3, 1, 0, 0, (times - START) / 1000)).altaz()
    around = np.array([(-10, 20), *horizon, (370, 12)]).T
    clear = elevation.degrees > np.maximum(np.interp(azimuth.degrees, *around), NORTH.min_elevation)
    assert [any(rises <= time <= sets for rises, sets in found) for time in times] == clear.tolist()
    assert found != spans(satellite, NORTH)
