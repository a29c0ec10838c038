"""What can be told of the templates without their schedulers. The trials in benchmarks/ run them."""

import re
import subprocess
from pathlib import Path

import pytest
import yaml

LAUNCH = Path(__file__).parents[2] / "cluster" / "launch"


@pytest.mark.parametrize("name", ["slurm.sbatch", "start-node.sh", "submit-job.sh"])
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


def test_the_rayjob_is_tried_again_when_its_head_is_lost_and_resumes():
    job = yaml.safe_load((LAUNCH / "rayjob.yaml").read_text())["spec"]
    assert job["submissionMode"] == "SidecarMode"
    assert job["backoffLimit"] > 0
    assert "--resume" in job["entrypoint"].split()
    # In this mode KubeRay's operator refuses these, though its schema does not.
    assert not job.keys() & {"submitterPodTemplate", "submitterConfig", "clusterSelector"}
    assert job["rayClusterSpec"]["headGroupSpec"]["template"]["spec"].get("restartPolicy", "Never") == "Never"


def test_the_rayjob_asks_for_a_token_grows_and_runs_the_image_that_the_dockerfile_builds():
    job = yaml.safe_load((LAUNCH / "rayjob.yaml").read_text())["spec"]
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
