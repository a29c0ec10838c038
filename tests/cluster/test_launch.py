"""What can be told of the templates without their schedulers. The trials in benchmarks/ run them."""

import json
import os
import re
import stat
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

LAUNCH = Path(__file__).parents[2] / "cluster" / "launch"
PRINT_ARGUMENTS = "print(json.dumps(sys.argv[1:]))"

# Like the real one, it opens its folder to all users. It notes the modes of that folder and of those above it.
RAY_START = """
given = [each.partition("=")[2] for each in sys.argv if each.startswith("--temp-dir=")]
folder = Path(given[-1] if given else os.environ.get("RAY_TMPDIR", os.environ["TMPDIR"]) + "/ray")
folder.mkdir(parents=True, exist_ok=True)
folder.chmod(0o777)
Path("modes.json").write_text(json.dumps([each.stat().st_mode & 0o777 for each in (folder, folder.parent)]))
(folder / "ray_current_cluster").write_text("127.0.0.1:1")
"""


class Machine:
    """A folder to run templates in, with stand-ins for the programs that they call."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "bin").mkdir()

    def install(self, name, code):
        program = self.folder / "bin" / name
        imports = "import json, os, shlex, signal, subprocess, sys\nfrom pathlib import Path"
        program.write_text(f"#!{sys.executable} -IS\n{imports}\n{code}\n")
        program.chmod(0o755)

    def run(self, *command, **variables):
        path = os.pathsep.join([str(self.folder / "bin"), str(LAUNCH), os.environ["PATH"]])
        environment = {"PATH": path, "HOME": str(self.folder), "TMPDIR": str(self.folder)} | variables
        return subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True, timeout=120)

    def read(self, name):
        return json.loads((self.folder / name).read_text())


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.mark.parametrize("name", ["slurm.sbatch", "start-node.sh", "submit-job.sh", "rayjob-entrypoint.sh"])
def test_a_script_parses_and_stops_no_other_ray(name):
    subprocess.run(["bash", "-n", LAUNCH / name], check=True)
    assert not re.search(r"ray (stop|symmetric-run)|pkill|killall", (LAUNCH / name).read_text())


def test_the_slurm_job_asks_for_memory_and_names_no_other_task_of_its_array():
    script = (LAUNCH / "slurm.sbatch").read_text()
    assert re.search(r"^#SBATCH --mem", script, re.MULTILINE)
    assert set(re.findall(r'(?:scancel|scontrol requeue) [^"]*"(.*?)"', script)) == {"$job"}
    opening = script[: script.index("usage=")] + 'echo "$job" "$@"'
    array = {"SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "2"}
    for variables, expected in (({}, "7 run-%a\n"), (array, "7_2 run-2\n")):
        command, environment = ["bash", "-c", opening, "sbatch", "run-%a"], {"SLURM_JOB_ID": "7"} | variables
        assert subprocess.check_output(command, env=environment, text=True) == expected


@pytest.mark.parametrize("name", ["slurm.sbatch", "start-node.sh", "Dockerfile"])
def test_what_starts_a_head_keeps_it_from_calling_out(name):
    code = re.sub(r"(^| )#.*", "", (LAUNCH / name).read_text(), flags=re.MULTILINE)
    for guard in ("RAY_USAGE_STATS_ENABLED=0", "RAY_USAGE_STATS_REPORT_URL=disabled", "ray_bootstrap_config.yaml"):
        assert guard in code


@pytest.mark.parametrize("role", ["--head", "--address=127.0.0.1:1"])
@pytest.mark.parametrize("was_open", [False, True])
def test_a_node_keeps_rays_folder_inside_a_closed_one(machine, role, was_open):
    private = machine.folder / f"skerry-ray-{os.getuid()}"
    machine.folder.chmod(0o755)
    if was_open:
        private.mkdir()
        private.chmod(0o777)
    machine.install("ray", RAY_START)
    assert machine.run("start-node.sh", role).returncode == 0
    assert machine.read("modes.json") == [0o777, 0o700]
    assert (private / "ray" / "ray_current_cluster").exists()


def test_a_node_refuses_a_link_in_place_of_its_folder(machine):
    elsewhere = machine.folder / "elsewhere"
    elsewhere.mkdir()
    elsewhere.chmod(0o755)
    (machine.folder / f"skerry-ray-{os.getuid()}").symlink_to(elsewhere)
    machine.install("ray", RAY_START)
    done = machine.run("start-node.sh", "--head")
    assert done.returncode == 2
    assert "is a link" in done.stderr
    assert stat.S_IMODE(elsewhere.stat().st_mode) == 0o755


@pytest.mark.parametrize("option", [["--temp-dir=open"], ["--temp-dir", "open"]])
def test_a_node_takes_its_place_from_ray_tmpdir_and_not_from_an_option(machine, option):
    machine.install("ray", RAY_START)
    refused = machine.run("start-node.sh", "--head", *option)
    assert refused.returncode == 2
    assert "RAY_TMPDIR" in refused.stderr
    machine.run("start-node.sh", "--head", RAY_TMPDIR=str(machine.folder / "disk"))
    assert (machine.folder / "disk" / f"skerry-ray-{os.getuid()}" / "ray").is_dir()


@pytest.mark.parametrize("join", ["subprocess.list2cmdline", "shlex.join"], ids=["Ray 2.52", "Ray 2.61"])
def test_a_submitted_job_gets_its_arguments_unchanged(machine, join):
    machine.install("ray", f"sys.exit(subprocess.call({join}(sys.argv[sys.argv.index('--') + 1 :]), shell=True))")
    machine.install("skerry", PRINT_ARGUMENTS)
    columns = ["tasks:Taken at=release", "tasks:Size(MB)=size", "tasks:Cost in $HOME=value", "tasks:Größe&Co=size"]
    options = [*columns, "it's", 'a "b"', "`echo c`", "d\\e", "f \\", "\\x24", "", "*", "~", "g;h", "i\nj", "$'k'"]
    done = machine.run("submit-job.sh", "http://127.0.0.1:1", "instance", "/my run(1)", *options)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == ["solve", ".", "--address", "auto", "--out", "/my run(1)", *options]


class Slurm:
    """Runs slurm.sbatch as a job of one node."""

    def __init__(self, machine):
        self.machine = machine
        (machine.folder / "run").mkdir()
        machine.install("ray", RAY_START + "signal.pause()")
        machine.install("srun", "Path('steps.json').write_text(json.dumps(sys.argv[1:]))\nsys.exit(1)")
        machine.install("hostname", "print('127.0.0.1')")
        machine.install("scontrol", "print('node' if sys.argv[1] == 'show' else ' '.join(sys.argv))")
        # The script on standard input would wait for Ray's nodes.
        machine.install("python", "if sys.argv[1] == '-c': sys.argv.pop(1); exec(sys.argv.pop(1))")

    def run_slice(self, stopped_by, status=0, *, signal="SIGUSR1", restarts=0, job="7"):
        """The solver writes its summary, if it has a reason to stop. Then the job gets the signal, if there is one."""
        solver = f"""
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
print("solving", *sys.argv[1:], flush=True)
if {stopped_by!r}:
    Path("run/summary.json").write_text(json.dumps({{"stopped_by": {stopped_by!r}, "seconds": os.getpid()}}, indent=2))
if {signal!r}:
    os.kill(os.getppid(), signal.Signals[{signal!r}])
    signal.sigwait([signal.SIGTERM])
sys.exit({status})
"""
        self.machine.install("skerry", solver)
        variables = {"SLURM_JOB_ID": job, "SLURM_RESTART_COUNT": str(restarts), "SLURM_JOB_NUM_NODES": "1"}
        variables |= {"SLURM_JOB_NODELIST": "node", "SLURMD_NODENAME": "node", "SLURM_CPUS_ON_NODE": "1"}
        return self.machine.run("bash", LAUNCH / "slurm.sbatch", "instance", "run", **variables)


@pytest.fixture
def slurm(machine):
    return Slurm(machine)


def test_the_slurm_job_keeps_rays_folder_inside_a_closed_one(slurm):
    assert slurm.run_slice("time_limit", signal=None).returncode == 0
    assert slurm.machine.read("modes.json") == [0o777, 0o700]


def test_the_slurm_job_compiles_on_each_node_and_goes_on_if_that_fails(slurm):
    assert slurm.run_slice("time_limit", signal=None).returncode == 0
    assert {"--ntasks-per-node=1", "skerry", "compile"} <= set(slurm.machine.read("steps.json"))


def test_the_slurm_job_ends_a_ray_that_hangs_on_sigterm(slurm):
    hang = "signal.signal(signal.SIGTERM, signal.SIG_IGN)\n{}signal.sigtimedwait([], 60)\nPath('outlived').touch()"
    slurm.machine.install("ray", hang.format(RAY_START))
    slurm.machine.install("sleep", "")
    assert slurm.run_slice("time_limit", signal=None).returncode == 0
    assert not (slurm.machine.folder / "outlived").exists()


@pytest.mark.parametrize(
    ("stopped_by", "status", "expected"),
    [
        ("time_limit", 0, 0),
        ("generations", 0, 0),
        ("optimal", 0, 0),
        ("time_limit", 143, 0),
        ("time_limit", 3, 3),
        ("failure", 1, 1),
        ("failure", 143, 1),
        (None, 2, 2),
    ],
)
def test_a_run_that_ends_as_its_time_slice_does_is_not_requeued(slurm, stopped_by, status, expected):
    done = slurm.run_slice(stopped_by, status)
    assert "scontrol requeue" not in done.stdout
    assert done.returncode == expected


@pytest.mark.parametrize(("stopped_by", "status"), [("signal", 0), ("signal", 143), (None, 143)])
def test_a_run_that_is_cut_short_is_requeued_and_resumes_whatever_its_folder_held(slurm, stopped_by, status):
    slurm.run_slice("time_limit", signal=None, job="6")
    assert "scontrol requeue 7" in slurm.run_slice(stopped_by, status).stdout
    assert "--resume" in slurm.run_slice("time_limit", signal=None, restarts=1).stdout


@pytest.mark.parametrize("status", [0, 3])
def test_a_finished_run_that_slurm_itself_requeues_does_not_search_again(slurm, status):
    assert "solving" in slurm.run_slice("time_limit", status, signal="SIGTERM").stdout
    again = slurm.run_slice("time_limit", signal=None, restarts=1)
    assert "solving" not in again.stdout
    assert again.returncode == status


def manifest(kind):
    (item,) = (each for each in yaml.safe_load((LAUNCH / "rayjob.yaml").read_text())["items"] if each["kind"] == kind)
    return item


def run_rayjob(machine, status, wget_status=0):
    """Runs the entrypoint with the head's variables, and a solver that ends with this status."""
    job = manifest("RayJob")["spec"]
    (head,) = job["rayClusterSpec"]["headGroupSpec"]["template"]["spec"]["containers"]
    (machine.folder / "namespace").write_text("ground")
    (machine.folder / "token").write_text("word")
    machine.install("skerry", f"sys.exit({status})")
    machine.install("wget", f"Path('request.json').write_text(json.dumps(sys.argv)); sys.exit({wget_status})")
    variables = {each["name"]: each["value"] for each in head["env"]}
    return machine.run("sh", "-c", job["entrypoint"], SERVICE_ACCOUNT_FOLDER=str(machine.folder), **variables)


@pytest.mark.parametrize("status", [2, 3])
def test_a_rayjob_that_another_try_cannot_help_fails_with_no_tries_left(machine, status):
    assert run_rayjob(machine, status).returncode == status
    request = machine.read("request.json")
    assert request[-1].endswith(f"/apis/ray.io/v1/namespaces/ground/rayjobs/{manifest('RayJob')['metadata']['name']}")
    assert "--method=PATCH" in request
    assert "--header=Authorization: Bearer word" in request
    assert '--body-data={"spec":{"backoffLimit":0}}' in request


@pytest.mark.parametrize("status", [0, 1, 137])
def test_any_other_status_leaves_the_rayjob_its_tries(machine, status):
    assert run_rayjob(machine, status).returncode == status
    assert not (machine.folder / "request.json").exists()


def test_a_rayjob_that_cannot_give_up_its_tries_says_so_and_still_fails(machine):
    done = run_rayjob(machine, 2, wget_status=8)
    assert done.returncode == 2
    assert "could not be set to 0" in done.stderr


def test_the_head_has_the_entrypoint_and_may_change_its_own_rayjob_alone():
    job, role, binding = manifest("RayJob"), manifest("Role"), manifest("RoleBinding")
    account = job["spec"]["rayClusterSpec"]["headGroupSpec"]["template"]["spec"]["serviceAccountName"]
    assert account == manifest("ServiceAccount")["metadata"]["name"]
    assert binding["subjects"] == [{"kind": "ServiceAccount", "name": account}]
    assert binding["roleRef"]["name"] == role["metadata"]["name"]
    names = [job["metadata"]["name"]]
    assert role["rules"] == [
        {"apiGroups": ["ray.io"], "resources": ["rayjobs"], "resourceNames": names, "verbs": ["patch"]}
    ]
    program = job["spec"]["entrypoint"].split()[0]
    assert f"COPY cluster/launch/{program} /usr/local/bin/" in (LAUNCH / "Dockerfile").read_text()


def test_the_rayjob_is_tried_again_when_its_head_is_lost_and_resumes():
    job = manifest("RayJob")["spec"]
    assert job["submissionMode"] == "SidecarMode"
    assert job["backoffLimit"] > 0
    assert "--resume" in job["entrypoint"].split()
    # In this mode KubeRay's operator refuses these, though its schema does not.
    assert not job.keys() & {"submitterPodTemplate", "submitterConfig", "clusterSelector"}
    assert job["rayClusterSpec"]["headGroupSpec"]["template"]["spec"].get("restartPolicy", "Never") == "Never"


def test_the_rayjob_asks_for_a_token_grows_and_runs_the_image_that_the_dockerfile_builds():
    job = manifest("RayJob")["spec"]
    cluster, dockerfile = job["rayClusterSpec"], (LAUNCH / "Dockerfile").read_text()
    (workers,) = cluster["workerGroupSpecs"]
    assert cluster["authOptions"] == {"mode": "token"}
    assert cluster["enableInTreeAutoscaling"]
    assert f"ARG RAY_VERSION={cluster['rayVersion']}" in dockerfile

    pods = [cluster["headGroupSpec"]["template"], workers["template"]]
    containers = [pod["spec"]["containers"][0] for pod in pods]
    tag = re.search(r"--tag (\S+)", dockerfile)[1]
    assert {(each["image"], each["imagePullPolicy"]) for each in containers} == {(tag, "IfNotPresent")}
    assert not tag.endswith(":latest")  # for which Kubernetes would pull, in any container that KubeRay adds
    islands = int(re.search(r"--islands (\d+)", job["entrypoint"])[1])
    assert islands == workers["maxReplicas"] * int(containers[1]["resources"]["limits"]["cpu"])
