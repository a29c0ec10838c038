"""A model of how long a run's work would take on more islands, from where its wall time went.

    python benchmarks/cluster_model.py INSTANCE RESULT [--islands 64 --islands 256]

RESULT is the folder of a run on INSTANCE with two islands or more, and a core for each. In the model

- the driver's stages stay as they are, and each further job costs it what an empty one is measured to;
- the construction and the search shrink with the pieces and stretches that run side by side, and copies gain nothing;
- the waiting that is due to the slowest island grows as the greatest of so many normal draws does.

The network is left out.
"""

import json
import sys
import time
from pathlib import Path
from statistics import NormalDist

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from guards import go_offline

go_offline()  # before anything imports Ray or starts a thread

import probe_jobs  # noqa: E402
import typer  # noqa: E402
from live_runs import wait_for  # noqa: E402
from runs import print_header, print_row  # noqa: E402

import skerry  # noqa: E402
from skerry.core.decode.decoder import decode, greedy_permutation  # noqa: E402
from skerry.core.model.indexing import index_instance  # noqa: E402
from skerry.islands.construction.sections import SHORTEST_PIECE  # noqa: E402
from skerry.islands.model.settings import SearchSettings, most_stretches  # noqa: E402

JOBS = 1000


def main(instance: Path, result: Path, islands: list[int] | None = None) -> None:
    summary, job_seconds = json.loads((result / "summary.json").read_text()), seconds_for_a_job()
    measured, epochs, stages = summary["settings"]["islands"], *map(summary["search"].get, ("epochs", "stage_seconds"))
    problem = index_instance(skerry.read_instance(instance))
    stretches = most_stretches(problem, int((decode(problem, greedy_permutation(problem)).carried > 0).sum()))
    side_by_side, pieces = (
        SearchSettings("gssa", 0, 1, "ring", 1, 1, stretches).side_by_side,
        stretches // SHORTEST_PIECE,
    )
    parallel = stages["construction"] + stages["search"]
    serial = sum(stages.values()) - parallel - stages["waiting"]

    print(f"{epochs} epochs, at most {stretches} stretches, and {1000 * job_seconds:.1f} ms for a job.")
    print_header("islands", "stretches", "driver s", "construction s", "search s", "waiting s", "all s", "sooner")
    for count in (measured, *(islands or (16, 64, 256))):
        construction = stages["construction"] * max(1, min(measured, pieces)) / max(1, min(count, pieces))
        search = stages["search"] * side_by_side(measured) / side_by_side(count)
        waiting = stages["waiting"] * (construction + search) / parallel * greatest_of(count) / greatest_of(measured)
        parts = serial + job_seconds * epochs * (count - measured), construction, search, waiting
        figures = *parts, sum(parts), sum(stages.values()) / sum(parts)
        print_row(count, side_by_side(count), *(round(figure, 1) for figure in figures))


def seconds_for_a_job() -> float:
    with probe_jobs.actors(None, 2, private_cpus=2) as executor:
        wait_for(lambda: executor.ready() == {0, 1})
        began = time.monotonic()
        for job in [executor.start(number % 2, probe_jobs.pid) for number in range(JOBS)]:
            job.answer.result()
        return (time.monotonic() - began) / JOBS


def greatest_of(count: int) -> float:
    """Blom's approximation, in standard deviations."""
    return NormalDist().inv_cdf((count - 0.375) / (count + 0.25))


if __name__ == "__main__":
    typer.run(main)
