"""The runs of a sweep that have ended, and the best result of each case, in memory and in the sweep's folder."""

from collections.abc import Iterable, Sequence
from pathlib import Path, PurePosixPath

from skerry.cluster.checkpoints.folder import Interval
from skerry.core.arrays import Floats
from skerry.core.atomic import prepare_folder, remove_partial_files
from skerry.core.errors import InputError
from skerry.core.formats.migrations import migrated_run
from skerry.core.formats.results import DONE, FAILED, RESULT_FILES, RUNS_FILE, STOPPED
from skerry.result import write_result
from skerry.sweeps.inputs import Inputs
from skerry.sweeps.settings import Design, Setting, flag
from skerry.sweeps.trials import ALWAYS_BEATEN, NEVER_BEATEN, Case, Standing, Trial
from skerry.sweeps.working import Outcome
from skerry.tables.runs import COLUMNS, HISTORIES_FILE, Run, Sweep, distinct, rank, read_sweep, spelled

_ALWAYS_COLUMNS = ("algorithm", "budget")


class Records:
    """Adding a run takes the same time however many there are. The files are written whole, but seldom."""

    def __init__(self, folder: Path | None, warnings: list[str], *, resume: bool, overwrite: bool) -> None:
        """`warnings` may grow, and is stored with the runs as it is then."""
        self._folder = folder
        self._warnings = warnings
        self._earlier: Sweep | None = None
        self._base = Setting()  # A run had these values of the options that have no column.
        self._varied: dict[str, list[object]] = {}
        self._rows: dict[Trial, Run] = {}
        self._histories: dict[int, Floats] = {}
        self._next_number = 0
        self._leaders: dict[Case, Standing] = {}
        self._bounds: dict[Case, float] = {}
        self._written: set[Case] = set()
        self._saving = Interval()
        self._has_news = False
        if folder and (folder / RUNS_FILE).exists() and resume:
            self._earlier = read_sweep(folder)
        elif folder and not overwrite:
            if (folder / RUNS_FILE).exists():
                raise InputError(
                    f"{folder} already holds a sweep. "
                    "Continue it with --resume, replace it with --overwrite, or choose another folder."
                )
            prepare_folder(folder, RESULT_FILES if resume else (*RESULT_FILES, HISTORIES_FILE))
        self._may_replace = overwrite or self._earlier is not None

    def settings_for(self, design: Design, inherited: Setting) -> list[Setting]:
        """Return the settings to run. An option that the design leaves open stays as it was in a sweep that resumes."""
        varied: dict[str, list[object]] = {name: [] for name in _ALWAYS_COLUMNS}
        if earlier := self._earlier:
            self._base = Setting().updated(earlier.settings)
            self._require_same_options(design, earlier)
            varied |= earlier.varied
        else:
            self._base = inherited.updated(design.fixed)
        self._base = self._base.updated(dict.fromkeys(_ALWAYS_COLUMNS))
        settings = design.settings(self._base._replace(budget=inherited.budget))
        for name in design.varied():
            varied.setdefault(name, [getattr(self._base, name)] if earlier else [])
        for name, values in varied.items():
            self._varied[name] = distinct([*values, *(getattr(setting, name) for setting in settings)])
        return settings

    def prepare_folders(self, trials: Iterable[Trial]) -> None:
        """Raises `InputError` if a kept result would replace one that is not this sweep's."""
        for place in map(self._place, {trial.case for trial in trials}):
            if self._folder and (self._folder / place).exists():
                if not self._may_replace:
                    prepare_folder(self._folder / place, RESULT_FILES)
                remove_partial_files(self._folder / place)

    def take_earlier(self, inputs: Inputs) -> None:
        """Take in the runs of the sweep that is resumed. Raises `InputError` if what one solved has changed since."""
        if self._earlier is None:
            return
        for stored in self._earlier.runs:
            row = migrated_run(stored, inputs.instances.get(stored["instance"]))
            name = row["instance"]
            if row["status"] != FAILED and inputs.fingerprints.get(name) not in (None, row["fingerprint"]):
                raise InputError(
                    f"{name} has changed since the runs in {self._folder}, or its --start-from, --now or --since has. "
                    "Resume with what they had, or choose another folder."
                )
            trial = Trial(name, self._base.updated(row), row["seed"])
            self._put(trial, row)
            if row["status"] != FAILED and row["bound"] is not None:
                self._bounds[trial.case] = row["bound"]
            if row["run"] in self._earlier.histories:
                self._histories[row["run"]] = self._earlier.histories[row["run"]]
            self._next_number = max(self._next_number, row["run"] + 1)
        self._earlier = None

    def is_done(self, trial: Trial) -> bool:
        return trial.case in self._bounds if trial.is_for_bound else self._status(trial) == DONE

    def count_unfinished(self, trials: Sequence[Trial]) -> int:
        return sum(self._status(trial) in (None, STOPPED) for trial in trials)

    def to_beat(self, case: Case) -> Standing:
        """Return the standing that a run must better for its result to be kept."""
        return self._leaders.get(case, ALWAYS_BEATEN) if self._folder else NEVER_BEATEN

    def add(self, trial: Trial, outcome: Outcome, fingerprint: str) -> None:
        """A run that was stopped keeps its figures, if its next attempt ends under them."""
        figures = outcome.figures
        status = STOPPED if figures["stopped_by"] == "signal" else DONE
        if trial.is_for_bound:
            if status == DONE and figures["bound"] is not None:
                self._bounds[trial.case] = figures["bound"]
                self._has_news = True
            return
        if self._status(trial) == STOPPED and rank(self._rows[trial]) < rank(figures):
            self._put(trial, self._rows[trial] | {"status": status})
            return
        if self._folder and outcome.result and trial.standing(figures) < self.to_beat(trial.case):
            # The plan to keep in previous/ is the one from before the sweep.
            is_first = trial.case not in self._written
            write_result(outcome.result, self._folder / self._place(trial.case), keeps_previous=is_first)
            self._written.add(trial.case)
        number = self._number(trial)
        self._histories[number] = outcome.history
        self._put(trial, figures | {"status": status, "fingerprint": fingerprint, "run": number})

    def add_failure(self, trial: Trial, error: str) -> None:
        if not trial.is_for_bound and self._status(trial) != STOPPED:
            self._put(trial, {"status": FAILED, "error": error, "run": self._number(trial)})

    def save_if_due(self) -> None:
        if self._has_news and self._saving.is_over():
            with self._saving.saving():
                self.save()

    def save(self) -> None:
        if self._folder and self._rows:
            self.sweep().write(self._folder)
        self._has_news = False

    def sweep(self) -> Sweep:
        runs = [self._row(trial) for trial in sorted(self._rows, key=Trial.order)]
        return Sweep(runs, self._base._asdict(), self._varied, distinct(self._warnings), self._histories)

    def _status(self, trial: Trial) -> str | None:
        return self._rows[trial]["status"] if trial in self._rows else None

    def _number(self, trial: Trial) -> int:
        if trial in self._rows:
            return int(self._rows[trial]["run"])
        self._next_number += 1
        return self._next_number - 1

    def _put(self, trial: Trial, row: Run) -> None:
        self._rows[trial] = row
        self._has_news = True
        if row["status"] != FAILED:
            self._leaders[trial.case] = min(self._leaders.get(trial.case, ALWAYS_BEATEN), trial.standing(row))

    def _row(self, trial: Trial) -> Run:
        row: Run = dict.fromkeys(COLUMNS) | self._rows[trial]
        row |= {"instance": trial.instance, "seed": trial.seed, "gap": None, "kept": None}
        row |= {name: getattr(trial.setting, name) for name in self._varied}
        bound = row["bound"] = self._bounds.get(trial.case)
        if row["status"] == FAILED:
            return row
        # The bound does not hold for a plan that misses more of the requirements than its own run did.
        if bound is not None and bound >= row["net"] and not row["unmet"]:
            row["gap"] = (bound - row["net"]) / (max(abs(bound), abs(row["net"])) or 1.0)
        if self._folder and self._leaders[trial.case] == trial.standing(row):
            row["kept"] = str(self._place(trial.case))
        return row

    def _place(self, case: Case) -> PurePosixPath:
        """Return the folder of a case's best result. Its name does not change when a resumed sweep adds values."""
        instance, problem = case
        parts = [
            f"{name.replace('_', '-')}-{spelled(name, value)}"
            for name, value in problem
            if value != getattr(self._base, name)
        ]
        return PurePosixPath(instance, "_".join(parts))

    def _require_same_options(self, design: Design, earlier: Sweep) -> None:
        for name, values in earlier.varied.items():
            if name not in (*_ALWAYS_COLUMNS, *design.fixed, *design.varied()):
                listed = ",".join(spelled(name, value) for value in values)
                raise InputError(
                    f"The runs in {self._folder} vary {flag(name)}. "
                    f"Say which values to run, as in --vary {name.replace('_', '-')}={listed}."
                )
        for name, value in design.fixed.items():
            before = getattr(self._base, name)
            if name not in earlier.varied and value != before:
                raise InputError(
                    f"The runs in {self._folder} had {name.replace('_', ' ')} {spelled(name, before)}, and these would "
                    f"have {spelled(name, value)}. Resume with the same options, or add this value with "
                    f"--vary {name.replace('_', '-')}={spelled(name, value)}."
                )
