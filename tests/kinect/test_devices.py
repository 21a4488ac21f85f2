"""Simulated devices under the real pyk4a, and machines that lack something."""

import json
import os
import subprocess
import sys

import numpy as np
import psutil
import pytest

import flowhub
from flowhub import FlowHubError, Graph
from flowhub.devices.kinect.survey import BODY_SDK, DEVICE, SENSOR_SDK, survey
from tests.helpers import PATIENCE, ROOT

ONE, OTHER = {"serial": "000111"}, {"serial": "000222", "sync_in": 1, "sync_out": 1}


@pytest.fixture
def pyk4a_that(monkeypatch, tmp_path):
    def install(code):
        (tmp_path / "pyk4a.py").write_text(code)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))

    return install


# The numbers are those of k4a_device_configuration_t: colour format and resolution, depth mode, rate, whether only
# complete captures come, the depth's delay, the role, and the subordinate's delay.
@pytest.mark.parametrize(
    ("params", "started"),
    [
        ({}, ["000111", 3, 1, 2, 2, False, 0, 0, 0]),
        (
            {"serial": "000222", "sync": "subordinate", "depth_mode": "wide", "color": False, "sync_delay": 0.00032},
            ["000222", 3, 0, 4, 1, False, 0, 2, 320],
        ),
        (
            {"serial": "000222", "sync": "master", "depth_mode": "narrow_binned", "color": False},
            ["000222", 3, 1, 1, 2, False, 0, 1, 0],
        ),
    ],
)
def test_the_chosen_device_is_started_as_asked(plug, trackers, live, tmp_path, params, started):
    plug({"serial": "000000", "busy": True}, ONE, OTHER)
    rig = live(**params)
    rig.wait_for_frames(3)
    assert json.loads((tmp_path / "kinects.started").read_text())[:-1] == started
    assert rig.report("tracker").status == f"tracking with {started[0]}"


def test_a_master_starts_after_its_subordinates(plug, trackers, live, tmp_path):
    plug(ONE | {"sync_out": 1}, OTHER | {"seconds_to_start": 0.7})
    rig = live(serial="000222", sync="subordinate")
    rig.graph.add("first", "azure_kinect", serial="000111", sync="master")
    rig.run_until(lambda: rig.report("first").frames and rig.report("tracker").frames)
    assert json.loads((tmp_path / "kinects.started").read_text())[0] == "000111"


def test_each_obstacle_is_named_until_it_is_removed(plug, trackers, live):
    rig = live(serial="000222", sync="subordinate")
    for devices, status in [
        ([], "no Kinect is connected: connect its power supply"),
        ([ONE], "no Kinect has the serial 000222; found 000111"),
        ([OTHER | {"busy": True}], "a Kinect will not open: close other programs"),
        ([OTHER | {"sync_in": 0}], "no cable in Sync In of 000222"),
        ([OTHER | {"underpowered": True}], "the cameras do not start: it needs its power supply"),
        ([OTHER | {"silent": True}], "waiting for the master"),
        ([OTHER], "tracking with 000222"),
        ([], "the Kinect was lost"),
        ([OTHER], "tracking with 000222"),
    ]:
        plug(*devices)
        rig.wait_for_status(status)
    assert rig.report("tracker").errors == 0


def test_after_a_crash_time_and_ids_run_on_and_the_loss_is_counted(plug, trackers, live, monkeypatch):
    monkeypatch.setenv("STAND_IN_FAULT", "crash 6")
    plug(ONE)
    rig = live()
    rig.wait_for_status("the SDK crashed (Segmentation fault); restarting it")
    monkeypatch.delenv("STAND_IN_FAULT")
    rig.wait_for_status("restarts of the SDK")
    rig.wait_for_frames(15)
    frames, report = rig.frames["tracker"], rig.report("tracker")
    steps = np.diff([frame.time for frame in frames])
    assert steps.min() > 0.03
    assert steps.max() > 0.1
    assert report.dropped >= (np.rint(steps * 30) - 1).sum() > 0
    assert {tuple(frame.ids) for frame in frames} == {(1,)}
    assert psutil.Process(trackers()[-1][0]).nice() == psutil.Process().nice()


def test_the_tracker_is_told_the_processor_the_model_and_how_the_sensor_hangs(plug, trackers, live, stand_in_library):
    plug(ONE | {"acceleration": [0, 0, 9.81]})
    rig = live(processor="directml", gpu=1)
    rig.wait_for_frames(1)
    assert trackers()[0][1:] == (3, 4, 1, str(stand_in_library.with_name("dnn_model_2_0_op11.onnx")))


@pytest.mark.parametrize(
    ("processor", "modes", "status"),
    [("auto", [0, 1], "slow, on the CPU: "), ("cuda", [2], "no skeletons: ")],
)
def test_a_gpu_that_fails_is_reported_in_the_sdks_words(plug, trackers, live, monkeypatch, processor, modes, status):
    monkeypatch.setenv("STAND_IN_FAULT", "nogpu 0")
    plug(ONE)
    rig = live(processor=processor)
    rig.wait_for_status("(the SDK says: No graphics card)")
    assert rig.report("tracker").status.startswith(status)
    assert [tracker[2] for tracker in trackers()] == modes


ORPHANING = """
import os, flowhub
from pathlib import Path

class Quit(flowhub.Sink):
    def process(self, frame):
        os._exit(0)

graph = flowhub.Graph()
graph.add("tracker", "azure_kinect")
graph.add("quit", "quit", "tracker")
flowhub.run(graph, plugins=[Quit])
"""


def test_the_child_does_not_outlive_a_killed_engine(plug, trackers, tmp_path):
    plug(ONE)
    # The simulated devices are for the child alone.
    script = f"import os; os.environ['PYTHONPATH'] = {os.environ['PYTHONPATH']!r}\n{ORPHANING}"
    environment = os.environ | {"PYTHONPATH": ""}
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=environment, check=True, timeout=PATIENCE)
    children = [process for process in psutil.process_iter() if process.pid == trackers()[0][0]]
    alive = psutil.wait_procs(children, timeout=4)[1]
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in alive)


@pytest.mark.parametrize(
    ("code", "state", "remedy"),
    [
        ("raise ModuleNotFoundError(name='pyk4a')", "pyk4a is not installed", 'pip install "flowhub[kinect]"'),
        ("raise ImportError('no libk4a.so')", "the Sensor SDK is missing (no libk4a.so)", "Sensor SDK 1.4"),
        ("raise ImportError() from ImportError('numpy.core failed')", "pyk4a does not fit numpy", "numpy 1.26"),
    ],
)
def test_a_missing_sdk_says_what_to_install(pyk4a_that, live, code, state, remedy):
    pyk4a_that(code)
    rig = live()
    rig.wait_for_status(remedy)
    assert rig.report("tracker").status.startswith(state)
    sensor_sdk, body_sdk = survey()
    assert (sensor_sdk.subject, body_sdk.subject) == (SENSOR_SDK, BODY_SDK)
    assert sensor_sdk.state.startswith(state)
    assert remedy in sensor_sdk.remedy


def test_a_wrong_python_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("FLOWHUB_KINECT_PYTHON", str(tmp_path / "python"))
    assert [finding.remedy for finding in survey()] == ["correct FLOWHUB_KINECT_PYTHON"]
    (tmp_path / "take.mkv").touch()
    graph = Graph()
    graph.add("tracker", "azure_kinect", path=tmp_path / "take.mkv")
    with pytest.raises(FlowHubError, match=r"cannot run .*python .*correct FLOWHUB_KINECT_PYTHON"):
        flowhub.run(graph, offline=True)


def test_offline_a_device_is_silent(bench):
    rig = bench()
    rig.graph = Graph.load(ROOT / "graphs" / "azure_kinect.toml")
    rig.graph.remove("unity")
    rig.advance(1)
    assert (rig.report("tracker").status, rig.report("calm").frames) == ("silent, as the run is offline", 0)


def test_the_survey_lists_sdks_and_devices(plug, trackers, stand_in_library):
    plug(OTHER, ONE | {"busy": True})
    assert [(finding.subject, finding.state, bool(finding.remedy)) for finding in survey()] == [
        (SENSOR_SDK, "pyk4a-bundle 1.5.0 with numpy 1.26.4", False),
        (DEVICE, "serial 000222, cable in Sync In, cable in Sync Out", False),
        (DEVICE, "one is connected, but will not open", True),
        (BODY_SDK, str(stand_in_library), False),
    ]


def test_the_survey_outlives_an_sdk_that_crashes(plug, trackers, monkeypatch):
    monkeypatch.setenv("STAND_IN_FAULT", "load 0")
    _, device, body_sdk = survey()
    assert device.state == "none is connected"
    assert (body_sdk.subject, body_sdk.state) == (BODY_SDK, "crashed (Segmentation fault)")


def test_the_survey_outlives_an_sdk_that_hangs(pyk4a_that):
    pyk4a_that("import time; time.sleep(1000)")
    [finding] = survey(patience=1)
    assert finding.subject == SENSOR_SDK
    assert "hung for 1 s" in finding.state
