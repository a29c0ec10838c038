"""Two instances with all the operators' rules, too large for brute force, whose optima are proved."""

import pytest

import skerry

COLUMNS = {
    "tasks": ("satellite", "size", "priority"),
    "windows": ("satellite", "antenna", "start", "end"),
    "outages": ("satellite", "antenna", "start", "end"),
    "bookings": ("satellite", "antenna", "start", "end"),
}
ANTENNAS = {"antenna": ["G", "H"], "rate": [1, 2], "setup": [10, 20], "min_gap": [30, 15], "min_contact": [70, 50]}
BY_OPTIMUM = {
    165: {
        "tasks": """
        B,74,4 B,126,8 C,32,7 A,52,5 A,124,6 D,94,4 C,66,8 D,104,1 D,60,7 D,114,3 C,100,6 A,86,9 A,128,3 D,76,8
        A,90,1 C,120,7 B,50,9 B,30,4 B,80,9 C,138,6 D,64,9 A,78,9 B,96,9 B,84,1 D,76,9 B,94,7 D,134,6 D,74,1
        C,88,1 B,110,3 B,40,9 C,34,2
        """,
        "windows": """
        A,G,145,311 B,H,30,306 C,H,120,367 D,G,24,298 A,G,599,859 B,G,678,942 C,H,684,892 D,G,581,738
        A,G,1006,1294 B,G,1097,1302 C,H,1185,1342 D,G,1195,1457
        """,
        "outages": ",G,272,294 ,H,1165,1186 C,,113,167 A,G,1254,1297",
        "bookings": "D,G,579,711",
    },
    114: {
        "tasks": """
        C,94,9 B,86,7 C,130,6 C,138,8 B,126,7 D,112,9 B,92,5 D,94,9 C,114,8 D,74,9 D,92,4 C,134,3 C,128,8 C,68,9
        D,68,4 D,94,6 A,130,6 A,134,4 A,36,1 C,104,4 A,126,9 B,138,5 B,134,4 A,84,1 A,76,6 B,60,1 A,44,2 A,34,1
        C,62,3 B,124,3 A,78,1 B,48,1
        """,
        "windows": """
        A,G,23,194 B,H,43,271 C,H,155,359 D,G,148,338 A,H,663,913 B,H,639,902 C,H,509,666 D,H,619,850
        A,H,1108,1392 B,G,1143,1338 C,G,1059,1215 D,G,1083,1277
        """,
        "outages": ",G,138,172 ,H,1123,1186 D,,57,116 D,G,1191,1216",
        "bookings": "B,H,637,769",
    },
}


@pytest.mark.parametrize("optimum", BY_OPTIMUM)
def test_the_optimum_is_reached_and_proved(optimum):
    tables = {}
    for name, text in BY_OPTIMUM[optimum].items():
        columns = zip(*(row.split(",") for row in text.split()), strict=True)
        tables[name] = dict(zip(COLUMNS[name], columns, strict=True))
    tables["tasks"]["task"] = [f"T{row}" for row in range(len(tables["tasks"]["size"]))]
    result = skerry.solve(skerry.read_instance(**tables, antennas=ANTENNAS), time_limit=600, islands=1)
    assert (result.value, result.bound, result.stopped_by) == (optimum, optimum, "optimal")
