"""`flowhub calibrate` and `flowhub compare`."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flowhub
from benchmarks.trackers import Mount, film, part, standing
from flowhub.cli import main
from tests.helpers import PATIENCE, ROOT

MOUNT = Mount.random(0, time_offset=-2.5)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, performance):
    folder, walk = tmp_path_factory.mktemp("takes"), part(performance.person(), 0, 12)
    takes = {
        "stage": film([walk], noise=0),
        "the foyer": film([walk], MOUNT, seed=1, noise=0.002),
        "late": film([walk], Mount(time_offset=-0.05), seed=2)[30:],
        "still": film([standing(walk, 4)]),
    }
    for name, take in takes.items():
        flowhub.write_take(folder / f"{name}.mcap", take)
    return folder


@pytest.fixture
def command(folder, monkeypatch, capsys):
    """Runs a command in this process, and gives its exit code, output and errors."""

    def run(*arguments):
        monkeypatch.chdir(folder)
        monkeypatch.setattr(sys, "argv", ["flowhub", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return run


def test_calibrates_json_keeps_its_contract(command):
    code, output, _ = command("calibrate", "stage.mcap", "the foyer.mcap", "--json")
    result = json.loads(output)
    assert code == 0
    assert np.less(MOUNT.errors(result["quaternion"], result["translation"], result["time_offset"]), (0.1, 2, 2)).all()
    assert 0.002 < result["residual"] < 0.004


@pytest.mark.parametrize("options", [[], ["--level"]])
def test_the_toml_puts_both_takes_in_one_place(command, folder, options):
    output = command("calibrate", "the foyer.mcap", "stage.mcap", *options)[1]
    graph = flowhub.Graph()
    for name in ("stage", "the foyer"):
        graph.add(name.replace(" ", "_"), "player", path=folder / f"{name}.mcap", keep_clock=True)
    graph.text += output[output.index("# For a graph") :]
    outputs = ["stage_placed", "the_foyer_placed" if options else "the_foyer"]
    ours, theirs = (take.person() for take in flowhub.run(graph, offline=True, collect=outputs).values())
    hips = np.column_stack([np.interp(ours.times, theirs.times, axis) for axis in theirs.positions[:, 0].T])
    assert_allclose(ours.positions[1:-1, 0], hips[1:-1], atol=0.01)
    assert (np.abs(hips[:, 1] - 0.95).max() < 0.1) == bool(options)


def test_one_take_alone_is_levelled(command):
    result = json.loads(command("calibrate", "the foyer.mcap", "--level", "--json")[1])
    assert result["translation"] == pytest.approx([0, MOUNT.translation[1], 0], abs=0.03)


def test_a_take_that_cannot_be_placed_does_not_hide_the_others(command):
    code, output, errors = command("calibrate", "stage.mcap", "still.mcap", "late.mcap", "--json")
    still, late = json.loads(output)["others"]
    assert code == 1
    assert "still.mcap cannot be calibrated: too little motion" in errors
    assert "quaternion" not in still
    assert late["time_offset"] == pytest.approx(-0.05, abs=0.002)


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        ("calibrate stage.mcap still.mcap --json", "Have one person walk"),
        ("calibrate stage.mcap", "--level"),
        ("calibrate stage.mcap late.mcap --max-offset nan", "--max-offset"),
        ("calibrate stage.mcap gone.csv", "gone.csv: cannot be read"),
        ("compare stage.mcap late.mcap --plot late.mcap", ".png"),
        ("compare stage.mcap late.mcap --plot nowhere/plot.svg", "cannot be saved"),
    ],
)
def test_mistakes_are_explained(command, arguments, why):
    code, output, errors = command(*arguments.split())
    assert (code, output) == (1, "")
    assert why in errors


def test_compare_gives_a_table_json_and_a_plot(command, folder, tmp_path):
    no_formula = shutil.copy(folder / "late.mcap", tmp_path / "$late^$.mcap")
    result = json.loads(command("compare", "stage.mcap", no_formula, "--json", "--plot", tmp_path / "plot.png")[1])
    assert result["lag"] == pytest.approx(0.05, abs=0.002)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    table = command("compare", "stage.mcap", "late.mcap")[1]
    [hand] = [line.split() for line in table.splitlines() if line.startswith("HAND_L")]
    assert float(hand[1]) == pytest.approx(1000 * result["joints"]["HAND_L"]["position_error"]["mean"], abs=0.06)
    assert f"B is {1000 * result['lag']:.1f} ms later" in table


def test_the_node_types_load_without_the_solver():
    code = "import sys, flowhub.api; flowhub.api.load_registry(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True, timeout=PATIENCE).split()
    assert "flowhub.nodes.transforms.calibrate" in modules
    assert not {"scipy.spatial", "scipy.ndimage", "matplotlib"} & set(modules)


def test_what_calibrate_prints_merges_two_real_kinects_into_one_person(command, data, tmp_path):
    paths = {name: data / "two-kinects" / f"{name}.csv" for name in ("walk_a", "walk_b")}
    printed = command("calibrate", *paths.values())[1]
    (tmp_path / "show.toml").write_text(printed[printed.index("# For a graph") :])
    graph = flowhub.Graph.load(tmp_path / "show.toml")
    for name, path in paths.items():
        graph.add(name, "player", path=path, keep_clock=True)
    graph.add("merged", "merge", ["walk_a_in_step", "walk_b_placed"])
    assert len(flowhub.run(graph, offline=True, collect=["merged"])["merged"].ids) == 1
