import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flowhub import CloudFrame, DepthFrame, Frame
from flowhub.solvers.calibration.jobs import Job, Solver
from flowhub.solvers.calibration.placement import Placement
from flowhub.solvers.calibration.rigid_fit import rigid_fit
from flowhub.solvers.depth.clouds import voxel_cloud
from flowhub.solvers.depth.registration.collecting import ImageCollector
from flowhub.solvers.depth.registration.jobs import solve
from flowhub.solvers.depth.rendering import Camera
from flowhub.solvers.similarity import Similarity
from flowhub.testing import feed, walk

OFF = {"translation": [0.12, -0.1, 0.125], "rotation": [10, 15, -6]}  # 20 cm and 20 degrees


@pytest.fixture(scope="module")
def take():
    return walk(1.2, rate=120)


def camera(take, degrees, **options):
    middle = take[70].positions[0, 0]
    place = middle + Rotation.from_euler("y", degrees, degrees=True).apply((0, 0.5, 2.2))
    return Camera(**{"position": place, "target": middle, "size": (160, 144), "field_of_view": 60} | options)


def film(lens, frames, clock=0.0, latency=0.0):
    return [lens.render(f).replace(time=f.time + clock, arrival=f.time + latency) for f in frames]


def unplaced(frames):
    origin = frames[0].rigid_bodies.replace(positions=(0, 0, 0), rotations=(0, 0, 0, 1))
    return [frame.replace(rigid_bodies=origin) for frame in frames]


def assert_placed(frame, lens, person):
    """Within a degree, and a centimetre where the person is."""
    error = Rotation.from_quat(frame.rigid_bodies.rotations[0].copy()) * Rotation.from_quat(lens.rotation).inv()
    hips = person.positions[0, 0]
    assert np.degrees(error.magnitude()) < 1
    assert np.linalg.norm(error.apply(hips - lens.position) + frame.rigid_bodies.positions[0] - hips) < 0.01


def register(own, reference, **params):
    return feed("register", {"in": own, "reference": reference}, params={"auto": True} | params)


def test_the_svd_step_finds_a_motion_and_never_a_mirror_image():
    points, turn = np.random.default_rng(0).normal(size=(20, 3)) * (1, 1, 0), Rotation.from_rotvec((1, -2, 0.5))
    found = rigid_fit(points, turn.apply(points) + (1, 2, 3))
    assert found.matrix == pytest.approx(turn.as_matrix())
    assert found.translation == pytest.approx((1, 2, 3))


def test_a_walk_places_a_camera_with_no_start_another_clock_and_another_latency(take):
    lens = camera(take, 120)
    own = unplaced(film(lens, take[2:44:4], clock=500, latency=0.1))
    found = solve(Job([own, [], film(camera(take, 0), take[:44:4])], Placement())).calibration
    params = found.as_params()
    assert_placed(Similarity(params["translation"], params["rotation"], 1, False).apply(own[0]), lens, take[40])
    assert found.placement.time_offset == pytest.approx(-0.1, abs=0.005)


def test_the_node_refines_its_start_and_places_images_and_skeletons_alike(take):
    lens, still = camera(take, 70), [take[70].replace(time=time) for time in (0.0, 0.6)]
    streams = {"in": film(lens, still), "reference": film(camera(take, 0), still[:1]), "poses": still}
    result = feed("register", streams, params=OFF | {"auto": True, "duration": 0.25})
    before, after = result
    assert np.linalg.norm(before.rigid_bodies.positions[0] - lens.position) > 0.2
    assert isinstance(after, DepthFrame)
    assert_placed(after, lens, still[0])
    errors = [np.abs(frame.positions - still[0].positions).max() for frame in result.outputs["poses"]]
    assert errors[0] > 0.2
    assert errors[1] < 0.02
    assert result.node.status == f"residual {result.node.residual * 1000:.1f} mm"


def test_one_cloud_with_the_room_is_solved_once_the_streams_have_ended(take):
    lens = camera(take, 90, room=True)
    [own], [reference] = unplaced(film(lens, [take[70]])), film(camera(take, 0, room=True), [take[70]])
    node = register(voxel_cloud(own, 0.02), reference).node
    placed = Similarity(node.translation, node.rotation, 1, False).apply(own)
    assert_placed(placed, lens, take[70])


@pytest.mark.parametrize(
    ("own", "reference", "why"),
    [
        (((0, 2, 0.5), (0, 0, 0)), ((0.5, 2, 0), (0, 0, 0)), "only flat surfaces"),  # the floor
        (((0, 1.5, 1), (0, 0, 4)), ((0.5, 1.5, 1), (0, 0, 4)), "only flat surfaces"),  # and a wall
        (((0, 1.5, 2), (0, 1.5, 4)), ((0, 2, 0.5), (0, 0, 0)), "no overlap"),
    ],
)
def test_what_a_room_does_not_determine_is_refused_and_the_place_stays(own, reference, why):
    node = register(*(Camera(*place, size=(80, 72), room=True).render(Frame()) for place in (own, reference))).node
    assert f"last try: {why}" in node.status
    assert (node.translation, node.residual) == ((0, 0, 0), 0)


def test_a_corner_places_only_a_camera_that_has_a_start():
    lens, other = (Camera(place, (-4, 0.5, 4), size=(120, 108), room=True) for place in ((-1, 1.5, 1), (-2, 1.5, 0.5)))
    own, reference = film(lens, [Frame()]), film(other, [Frame()])
    node = register(own, reference, rotation=[5, 8, 0]).node
    assert node.status.endswith("by the room alone")
    assert node.translation == pytest.approx((0, 0, 0), abs=0.01)
    assert node.rotation == pytest.approx((0, 0, 0), abs=0.5)
    assert "only the room, and nobody" in register(unplaced(own), reference).node.status


def test_one_image_each_from_opposite_sides_is_refused(take):
    status = register(film(camera(take, 180), [take[70]]), film(camera(take, 0), [take[70]])).node.status
    assert "last try: too little overlap" in status or "last try: ambiguous" in status


def test_the_status_says_what_is_missing(take):
    seen, empty = film(camera(take, 0), take[::40]), film(camera(take, 0), [Frame(time) for time in (0, 0.3, 0.6)])
    assert feed("register", seen).node.status.startswith("not registered: wire a reference")
    assert register(seen, empty).node.status == "reference sees nobody: step into its view"
    assert register(seen, take[::40]).node.status == "no depth or clouds from reference"


def test_another_process_gives_the_same_result():
    lenses = (Camera(place, (-4, 0.5, 4), size=(80, 72), room=True) for place in ((-1, 1.5, 1), (-2, 1.5, 0.5)))
    job = Job([film(lens, [Frame(0), Frame(0.1)]) for lens in lenses], Placement())
    solver = Solver(job, solve, batch=1)
    solver.join()
    assert solver.outcome.calibration.as_params() == solve(job).calibration.as_params()


def test_full_collectors_keep_the_same_moments_from_first_to_last():
    image = DepthFrame(depth=np.ones((576, 640), np.uint16), intrinsics=(500, 500, 320, 288))
    cloud, images, clouds = CloudFrame(points=np.ones((100_000, 3))), ImageCollector(), ImageCollector()
    for now in np.arange(0, 20, 1 / 30):
        images.add(image.replace(time=now, arrival=now), now)
        clouds.add(cloud.replace(time=now, arrival=now), now)
    kept = [frame.time for frame in clouds.frames()]
    assert len(kept) * cloud.points.nbytes < 80e6
    assert kept[-1] - kept[0] > 12
    assert set(kept) < {frame.time for frame in images.frames()}
    assert (images.frames()[0].depth.shape, images.frames()[0].intrinsics) == ((288, 320), (250, 250, 160, 144))
