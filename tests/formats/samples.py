"""Simulated exports of a take, laid out as each vendor's tool writes them."""

import json

import numpy as np

from flowhub import Joint, write_take
from tests.rigs import RIGS, Rig, as_bvh, bones_of, local_motion

TEXT_FORMATS = ["bvh", "csv", "motive_csv", "kinect_csv", "kinect_json", "mmh"]
KINECT_JOINTS = [
    *("PELVIS", "SPINE_NAVEL", "SPINE_CHEST", "NECK"),
    *(f"{part}_{side}" for side in ("LEFT", "RIGHT") for part in ("CLAVICLE", "SHOULDER", "ELBOW", "WRIST")),
    *(f"{part}_{side}" for side in ("LEFT", "RIGHT") for part in ("HIP", "KNEE", "ANKLE", "FOOT")),
    "HEAD",
]


def text_of(name, take, folder):
    """In one of `TEXT_FORMATS`."""
    if name == "csv":
        return write_take(folder / "take.csv", take).read_text()
    return as_bvh(bones_of(RIGS["mixamo"], take.person()), 1 / 30) if name == "bvh" else globals()[name](take)


def motive_csv(take, *, order="Quaternion", space="Global", parents=False, z_up=False, people=("Ann",)):
    motive = RIGS["motive"]
    rig = Rig(motive.trunk, motive.arm, motive.leg, motive.sides, unit=0.001, z_up=z_up)
    axes = "XYZW" if order == "Quaternion" else order
    headings, columns = [], []
    for person in people:
        for bone in bones_of(rig, take.person()):
            positions, rotations = local_motion(bone) if space == "Local" else (bone.positions, bone.rotations)
            turns = rotations.as_quat() if order == "Quaternion" else rotations.as_euler(order, degrees=True)
            columns += [turns, positions]
            parent = f"{person}:{bone.parent.name}" if bone.parent else "Root"
            for what, axis in [*(("Rotation", axis) for axis in axes), *(("Position", axis) for axis in "XYZ")]:
                headings.append(("Bone", f"{person}:{bone.name}", "1", parent, what, axis))
    starts = [",Type", ",Name", ",ID", ",Parent", ",", "Frame,Time (Seconds)"]
    rows = [",".join([start, *cells]) for start, cells in zip(starts, zip(*headings, strict=True), strict=True)]
    if not parents:
        del rows[3]
    values = np.column_stack([take.times, *columns])
    rows += [f"{number}," + ",".join(f"{value:.6f}" for value in row) for number, row in enumerate(values)]
    settings = f"Format Version,1.23,Rotation Type,{order},Length Units,Millimeters,Coordinate Space,{space}"
    return "\n".join([settings, "", *rows, ""])


def kinect_csv(take):
    header = ["timestamp", "body_idx", *(f"{name} ({part})" for name in KINECT_JOINTS for part in "cxyz")]
    rows = [header]
    for frame in take:
        joints = (f"2;{x:f};{y:f};{z:f}" for x, y, z in frame.positions[0] * (1e3, -1e3, -1e3))
        rows.append([str(round(frame.time * 1e6)), "1", *joints])
    return "".join(";".join(row) + "\n" for row in rows)


def kinect_json(take):
    def body(frame):
        positions = (frame.positions[0] * (1e3, -1e3, -1e3)).round(3).tolist()
        return {"body_id": 1, "joint_positions": positions, "joint_orientations": [[1, 0, 0, 0]] * 21}

    frames = [{"timestamp_usec": round(frame.time * 1e6), "bodies": [body(frame)]} for frame in take]
    return json.dumps({"frames": frames, "joint_names": KINECT_JOINTS})


def mmh(take):
    def tags(values, names):
        return "".join(f"<{name}>{value:f}</{name}>" for name, value in zip(names, values, strict=True))

    lines = ["<Frames>"]
    for number, (frame, duration) in enumerate(zip(take, [*np.diff(take.times), 0], strict=True)):
        lines.append(f"<Frame_{number}>")
        for row in range(len(frame.ids)):
            lines.append(f"<Skeleton_{row}>")
            for joint, position, (x, y, z, w) in zip(Joint, frame.positions[row], frame.rotations[row], strict=True):
                lines.append(
                    f"<Joint_{joint.name}><position>{tags(position, 'xyz')}</position>"
                    f"<rotation>{tags((-z, w, x, -y), 'xyzw')}</rotation>"
                    f"<confidence>2</confidence></Joint_{joint.name}>"
                )
            lines.append(f"</Skeleton_{row}>")
        lines.append(f"<frametime>{duration:f}</frametime></Frame_{number}>")
    return "\n".join([*lines, "</Frames>\n"])
