import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = ("api", "cluster", "core", "islands", "scripts")


def installed_path(file):
    return Path("skerry", *file.relative_to(ROOT).parts).as_posix().replace("skerry/api/", "skerry/")


def test_the_wheel_holds_every_file_of_every_layer_under_one_import_name(tmp_path):
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, tmp_path / layer, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)

    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        shipped = {name for name in wheel.namelist() if ".dist-info/" not in name}
    files = [file for layer in LAYERS for file in (ROOT / layer).rglob("*") if file.is_file()]
    assert shipped == {installed_path(file) for file in files if "__pycache__" not in file.parts}
