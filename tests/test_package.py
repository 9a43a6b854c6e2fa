"""The product as a user meets it: the wheel, and the public names."""

import os
import shutil
import subprocess
import sys
import zipfile

import uavenv
from tests.support import ROOT
from uavenv import agents, experiments, planners


def test_wheel_installs_one_name_and_runs_outside_the_checkout(tmp_path):
    source = shutil.copytree(
        ROOT,
        tmp_path / "source",
        ignore=shutil.ignore_patterns(".*", "build", "runs", "results", "*.egg-info", "__pycache__"),
    )
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source],
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name.split("/")[0] for name in wheel.namelist()} == {"uavenv", f"uavenv-{uavenv.__version__}.dist-info"}
        wheel.extractall(tmp_path / "site")
    code = "import uavenv.experiments.cli as cli, uavenv.files.nodes; from uavenv import agents, load_suite\n"
    code += "load_suite(), [agents.load(name) for name in agents.SHIPPED]; print(cli.__file__)"
    variables = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    found = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=variables, text=True)
    assert found.strip() == str(tmp_path / "site/uavenv/experiments/cli.py")


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    for module in (uavenv, planners, agents, experiments):
        assert [name for name in module.__all__ if f"`{name}" not in reference] == []
