import pytest

from flowhub import Graph, Wire
from flowhub.api import built_in_registry
from flowhub.examples import DEMO
from flowhub.graph.editing import EditableGraph
from flowhub.graph.wiring import Link

TYPES = built_in_registry().types


def link(source, target):
    return Link(Wire(source, "out", "in"), target)


def editable(text):
    document, graph = EditableGraph(dict(TYPES)), Graph()
    graph.text = text
    document.reset(graph)
    return document


@pytest.fixture
def document():
    return editable(DEMO.read_text())
