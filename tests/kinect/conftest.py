import json
import os
import shutil
import subprocess
from pathlib import Path

import psutil
import pytest

from flowhub.devices.kinect import session
from tests.helpers import PATIENCE, ROOT

HERE = Path(__file__).parent


@pytest.fixture(autouse=True)
def _isolated(monkeypatch, tmp_path):
    """No test meets this machine's own body tracker, waits long to retry, or leaves a child behind."""
    monkeypatch.setenv("FLOWHUB_K4ABT", str(tmp_path / "absent.so"))
    monkeypatch.delenv("FLOWHUB_KINECT_PYTHON", raising=False)
    monkeypatch.setattr(session, "DELAY_AFTER_CRASH", 0.1)
    monkeypatch.setattr(session, "DELAY_WHILE_ABSENT", 0.1)
    before = set(psutil.Process().children())
    yield
    assert set(psutil.Process().children()) <= before


@pytest.fixture(scope="session")
def sdk_python():
    folder = ROOT / ".venv-kinect"
    if not (folder / "bin" / "python").exists():
        pytest.skip("there is no Python with the real libk4a; scripts/setup-kinect makes one or says why it cannot")
    return folder / "bin" / "python"


@pytest.fixture(scope="session")
def real_mkv(data):
    return data / "azure-kinect" / "recording.mkv"


@pytest.fixture(scope="session")
def with_sdk(sdk_python, real_mkv, tmp_path_factory):
    def make(job, name):
        output = tmp_path_factory.mktemp(job) / name
        command = [sdk_python, HERE / "with_sdk.py", job, real_mkv, output]
        subprocess.run(command, check=True, timeout=PATIENCE, env=os.environ | {"PYTHONPATH": str(ROOT)})
        return output

    return make


@pytest.fixture(scope="session")
def long_mkv(with_sdk):
    """12 captures at 30 Hz, from 2 s on."""
    return with_sdk("lengthen", "long.mkv")


@pytest.fixture
def sdk(sdk_python, monkeypatch):
    monkeypatch.setenv("FLOWHUB_KINECT_PYTHON", str(sdk_python))


@pytest.fixture(scope="session")
def stand_in_library(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler (cc) to build the stand-in for k4abt")
    library = tmp_path_factory.mktemp("k4abt") / "libk4abt.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, HERE / "k4abt_stand_in.c"], check=True, timeout=PATIENCE)
    library.with_name("dnn_model_2_0_op11.onnx").touch()
    return library


@pytest.fixture
def trackers(sdk, stand_in_library, data, monkeypatch, tmp_path):
    """Puts the stand-in in place. Returns the process, orientation, mode, GPU and model of each tracker so far."""
    log = tmp_path / "trackers.log"
    log.touch()
    monkeypatch.setenv("FLOWHUB_K4ABT", str(stand_in_library))
    monkeypatch.setenv("STAND_IN_LOG", str(log))
    for part in ("positions", "orientations"):
        monkeypatch.setenv(f"STAND_IN_{part.upper()}", str(data / "azure-kinect" / f"azure_{part}.csv"))
    return lambda: [(*map(int, line.split()[:4]), line.split(maxsplit=4)[4]) for line in log.read_text().splitlines()]


@pytest.fixture
def plug(sdk, real_mkv, monkeypatch, tmp_path):
    """Says which simulated devices are connected."""

    def connect(*devices):
        (tmp_path / "next.json").write_text(json.dumps(devices))
        (tmp_path / "next.json").replace(tmp_path / "kinects.json")

    monkeypatch.setenv("PYTHONPATH", str(HERE / "rig"))
    monkeypatch.setenv("SIMULATED_KINECTS", str(tmp_path / "kinects.json"))
    monkeypatch.setenv("SIMULATED_RECORDING", str(real_mkv))
    connect()
    return connect


@pytest.fixture
def live(_isolated, bench):
    """Makes a running bench whose node is called "tracker"."""

    def make(**params):
        rig = bench(offline=False)
        rig.graph.add("tracker", "azure_kinect", **params)
        rig.watch("tracker")
        rig.wait_for_status = lambda text: rig.run_until(lambda: text in rig.report("tracker").status)
        rig.wait_for_frames = lambda count: rig.run_until(lambda: len(rig.frames["tracker"]) >= count)
        return rig

    return make
