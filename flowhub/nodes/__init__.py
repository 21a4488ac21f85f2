"""The built-in nodes. They are loaded, and reach the engine, exactly as a plugin's are."""

from flowhub.nodes.filters.one_euro import OneEuro
from flowhub.nodes.filters.simulated_sensor import SimulatedSensor
from flowhub.nodes.merges.priority_switch import PrioritySwitch
from flowhub.nodes.sinks.osc_out import OscOut
from flowhub.nodes.sinks.recorder import Recorder
from flowhub.nodes.sources.demo_performer import DemoPerformer
from flowhub.nodes.sources.osc_in import OscIn
from flowhub.nodes.sources.player import Player
from flowhub.nodes.transforms.transform import Transform

__all__ = [
    "DemoPerformer",
    "OneEuro",
    "OscIn",
    "OscOut",
    "Player",
    "PrioritySwitch",
    "Recorder",
    "SimulatedSensor",
    "Transform",
]
