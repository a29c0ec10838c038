import numpy as np
import pytest

import skerry


def test_each_request_is_one_task_that_fits_each_of_its_windows():
    tables = skerry.generate("requests", tasks=200, windows=900, antennas=6, seed=3)
    instance = skerry.read_instance(**tables)
    tasks, windows = instance.tasks, instance.windows
    assert (len(tasks), len(windows), len(instance.antennas)) == (200, 900, 6)
    assert tasks.satellite.tolist() == np.unique(windows.satellite).tolist()
    slack = (windows.end - windows.start) / 1000 - tasks.size[windows.satellite]
    assert slack.min() == 0 < slack.max()
    assert tables == skerry.generate("requests", tasks=200, windows=900, antennas=6, seed=3)


@pytest.mark.parametrize(
    ("kind", "counts", "message"),
    [
        ("requests", {"tasks": 10, "windows": 9}, "10 windows or more"),
        ("requests", {"satellites": 3}, "no satellites"),
        ("paper", {"tasks": 1_000_000, "windows": 1_000_000}, "would need"),
    ],
)
def test_counts_that_cannot_be_met_are_refused(kind, counts, message):
    with pytest.raises(skerry.InputError, match=message):
        skerry.generate(kind, **counts)


@pytest.mark.parametrize("tasks", [10_000, 80_000])
def test_a_wide_fleet_grows_in_satellites_and_stays_about_a_day_long(tasks):
    instance = skerry.read_instance(**skerry.generate("wide-fleet", tasks=tasks))
    assert len(instance.satellites) == pytest.approx(tasks / 200, rel=0.05)
    assert 12 < np.ptp(instance.windows.start) / 3.6e6 < 36


def test_mixed_orbits_have_passes_of_minutes_of_hours_and_of_a_day():
    instance = skerry.read_instance(**skerry.generate("mixed-orbits", tasks=4_000, antennas=6))
    hours = (instance.windows.end - instance.windows.start) / 3.6e6
    assert len(hours) == 2_000
    assert (np.histogram(hours, [0, 0.25, 0.75, 8, 23.9, 24.1])[0][[0, 2, 4]] > 5).all()
    contacts = skerry.solve(instance, generations=1, islands=1, bound=False).contacts
    assert contacts["tasks"].to_numpy().max() > 20
