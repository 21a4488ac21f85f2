"""Which SDKs and devices are here, for `flowhub doctor`."""

from __future__ import annotations

import contextlib
from importlib import metadata

import numpy as np

from flowhub.devices.child import ChildLostError, Parent
from flowhub.devices.kinect import k4a, k4abt
from flowhub.devices.kinect.messages import Ended, Finding, Waiting
from flowhub.devices.kinect.sensors import FREE_IT, PLUG_IN, each_device
from flowhub.devices.kinect.session import describe_early_loss, start_child
from flowhub.errors import FlowHubError

SENSOR_SDK, BODY_SDK, DEVICE = "Azure Kinect Sensor SDK", "Azure Kinect Body Tracking SDK", "Azure Kinect"


def survey(patience: float = 20.0) -> list[Finding]:
    """It never raises. The SDKs are loaded in another process, which gets `patience` seconds for each step."""
    findings, subject = [], None
    try:
        with contextlib.closing(start_child(serve)) as child:
            while not isinstance(message := child.receive(patience), Ended):
                if isinstance(message, Waiting):
                    subject = message.reason
                else:
                    findings.append(message)
    except (ChildLostError, FlowHubError) as error:
        failure = describe_early_loss(error) if isinstance(error, ChildLostError) and not subject else error
        if isinstance(failure, k4a.NoSdkError):
            findings.append(Finding(SENSOR_SDK, failure.state, failure.remedy))
        else:
            remedy = "unplug it and plug it in again" if subject == DEVICE else "reinstall it"
            findings.append(Finding(subject or SENSOR_SDK, str(failure), remedy))
    return findings


def serve() -> None:
    Parent().serve(_look_around)


def _look_around(parent: Parent) -> None:
    parent.send(Waiting(SENSOR_SDK))
    try:
        k4a.load()
    except k4a.NoSdkError as error:
        parent.send(Finding(SENSOR_SDK, error.state, error.remedy))
    else:
        versions = [f"{name} {metadata.version(name)}" for name in metadata.packages_distributions().get("pyk4a", ())]
        parent.send(Finding(SENSOR_SDK, f"{', '.join(versions) or 'pyk4a'} with numpy {np.__version__}"))
        parent.send(Waiting(DEVICE))
        for finding in _devices() or [Finding(DEVICE, "none is connected", PLUG_IN)]:
            parent.send(finding)
    parent.send(Waiting(BODY_SDK))
    try:
        parent.send(Finding(BODY_SDK, str(k4abt.Library().path)))
    except FlowHubError as error:
        parent.send(Finding(BODY_SDK, f"k4abt cannot be loaded ({error})", k4abt.INSTALL))
    parent.send(Ended())


def _devices() -> list[Finding]:
    findings = []
    for serial, device in each_device():
        if device is None:
            findings.append(Finding(DEVICE, "one is connected, but will not open", FREE_IT))
            continue
        jacks = zip(("Sync In", "Sync Out"), device.sync_jack_status, strict=True)
        findings.append(Finding(DEVICE, ", ".join([f"serial {serial}", *(f"cable in {j}" for j, has in jacks if has)])))
        device.close()
    return findings
