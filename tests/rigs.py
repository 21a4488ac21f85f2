"""Simulated exports: a take written as BVH on rigs with other tools' names, hierarchies and axes."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from flowhub import T_POSE, Joint


@dataclass
class Rig:
    """Chains of names, separated by commas. "name=JOINT" sits at our joint, and others evenly between.

    In limbs, {0} stands for the side. `axes` is "t" or "a" for a rest pose, or "x" or "y" for a rig
    whose bones all run along that local axis.
    """

    trunk: str
    arm: str
    leg: str
    sides: tuple = ("Left", "Right")
    prefix: str = ""
    root: str = ""
    arms_from: str = ""
    legs_from: str = ""
    axes: str = "t"
    unit: float = 0.01
    z_up: bool = False


_HUMAN_IK = (
    "Hips=HIPS, Spine=SPINE, Spine1, Spine2=CHEST, Neck=NECK, Head=HEAD",
    "{0}Shoulder=SHOULDER, {0}Arm=ARM, {0}ForeArm=FOREARM, {0}Hand=HAND",
    "{0}UpLeg=UPLEG, {0}Leg=LEG, {0}Foot=FOOT, {0}ToeBase=TOE",
)
_UNREAL = (
    "pelvis=HIPS, spine_01, spine_02=SPINE, spine_03, spine_04=CHEST, neck_01=NECK, neck_02, head=HEAD",
    "clavicle_{0}=SHOULDER, upperarm_{0}=ARM, lowerarm_{0}=FOREARM, hand_{0}=HAND",
    "thigh_{0}=UPLEG, calf_{0}=LEG, foot_{0}=FOOT, ball_{0}=TOE",
    ("l", "r"),
)
_BIPED = (
    "Pelvis=HIPS, Spine=SPINE, Spine1, Spine2=CHEST, Neck=NECK, Head=HEAD",
    "{0} Clavicle=SHOULDER, {0} UpperArm=ARM, {0} Forearm=FOREARM, {0} Hand=HAND",
    "{0} Thigh=UPLEG, {0} Calf=LEG, {0} Foot=FOOT, {0} Toe0=TOE",
    ("L", "R"),
)
RIGS = {
    "mixamo": Rig(*_HUMAN_IK, prefix="mixamorig:"),
    "lafan1": Rig(*_HUMAN_IK, axes="x"),
    "motive": Rig(
        "Hip=HIPS, Ab=SPINE, Chest=CHEST, Neck=NECK, Head=HEAD",
        "{0}Shoulder=SHOULDER, {0}UArm=ARM, {0}FArm=FOREARM, {0}Hand=HAND",
        "{0}Thigh=UPLEG, {0}Shin=LEG, {0}Foot=FOOT, {0}Toe=TOE",
        ("L", "R"),
        prefix="Skeleton 001_",
        unit=0.001,
    ),
    "biped": Rig(*_BIPED, prefix="Bip01 ", root="Bip01", arms_from="Neck", legs_from="Spine", unit=0.0254, z_up=True),
    "biped_local_axes": Rig(*_BIPED, prefix="Bip001_", root="Bip001", arms_from="Neck", axes="x"),
    "smpl": Rig(
        "Pelvis=HIPS, Spine1=SPINE, Spine2, Spine3=CHEST, Neck=NECK, Head=HEAD",
        "{0}_Collar=SHOULDER, {0}_Shoulder=ARM, {0}_Elbow=FOREARM, {0}_Wrist=HAND, {0}_Hand",
        "{0}_Hip=UPLEG, {0}_Knee=LEG, {0}_Ankle=FOOT, {0}_Foot=TOE",
        ("L", "R"),
        prefix="m_avg_",
        root="m_avg_root",
        unit=1,
    ),
    "unreal": Rig(*_UNREAL, root="root", axes="a", z_up=True),
    "unreal_local_axes": Rig(*_UNREAL, root="root", axes="x", z_up=True),
    "rokoko": Rig(
        "Hips=HIPS, Spine1, Spine2=SPINE, Spine3, Spine4=CHEST, Neck=NECK, Head=HEAD",
        _HUMAN_IK[1],
        "{0}Thigh=UPLEG, {0}Shin=LEG, {0}Foot=FOOT, {0}Toe=TOE, {0}ToeTip",
        root="Root",
        axes="y",
    ),
    "perception_neuron": Rig(
        "Hips=HIPS, Spine=SPINE, Spine1, Spine2=CHEST, Neck=NECK, Neck1, Head=HEAD",
        _HUMAN_IK[1] + ", {0}InHandIndex, {0}HandIndex1",
        "{0}UpLeg=UPLEG, {0}Leg=LEG, {0}Foot=FOOT, End Site=TOE",
    ),
    "blender_rigify": Rig(
        "spine=HIPS, spine.001=SPINE, spine.002, spine.003=CHEST, spine.004=NECK, spine.005, spine.006=HEAD",
        "shoulder.{0}=SHOULDER, upper_arm.{0}=ARM, upper_arm.{0}.001, forearm.{0}=FOREARM, forearm.{0}.001, "
        "hand.{0}=HAND",
        "thigh.{0}=UPLEG, thigh.{0}.001, shin.{0}=LEG, shin.{0}.001, foot.{0}=FOOT, toe.{0}=TOE",
        ("L", "R"),
        prefix="DEF-",
        axes="a",
        unit=1,
        z_up=True,
    ),
    "daz_genesis": Rig(
        "hip=HIPS, abdomenLower, abdomenUpper=SPINE, chestLower, chestUpper=CHEST, neckLower=NECK, head=HEAD",
        "{0}Collar=SHOULDER, {0}ShldrBend=ARM, {0}ShldrTwist, {0}ForearmBend=FOREARM, {0}ForearmTwist, {0}Hand=HAND",
        "{0}ThighBend=UPLEG, {0}ThighTwist, {0}Shin=LEG, {0}Foot=FOOT, {0}Toe=TOE",
        ("l", "r"),
        axes="a",
    ),
    "vrm": Rig(
        "C_Hips=HIPS, C_Spine=SPINE, C_Chest, C_UpperChest=CHEST, C_Neck=NECK, C_Head=HEAD",
        "{0}_Shoulder=SHOULDER, {0}_UpperArm=ARM, {0}_LowerArm=FOREARM, {0}_Hand=HAND",
        "{0}_UpperLeg=UPLEG, {0}_LowerLeg=LEG, {0}_Foot=FOOT, {0}_ToeBase=TOE",
        ("L", "R"),
        prefix="J_Bip_",
        unit=0.1,
    ),
    "roll_joints": Rig(
        _HUMAN_IK[0],
        "{0}Shoulder=SHOULDER, {0}Arm=ARM, {0}ArmRoll, {0}ForeArm=FOREARM, {0}ForeArmRoll, {0}Hand=HAND",
        "{0}UpLeg=UPLEG, {0}UpLegRoll, {0}Leg=LEG, {0}LegRoll, {0}Foot=FOOT, {0}ToeBase=TOE",
        root="Reference",
    ),
}


@dataclass
class Bone:
    name: str
    parent: "Bone | None"
    positions: np.ndarray
    rotations: Rotation


def _local_axes(rig, joint):
    """The rig's rotation is ours times this."""
    side = {"_L": 1, "_R": -1}.get(joint.name[-2:], 0)
    is_arm = Joint.SHOULDER_L <= joint <= Joint.HAND_R
    if rig.axes in "ta":
        lowered = rig.axes == "a" and is_arm and not joint.name.startswith("SHOULDER")
        rest = Rotation.from_euler("z", 50 * side * lowered, degrees=True)
        return rest * Rotation.from_euler("x", -90 * rig.z_up, degrees=True)
    if joint.name.startswith(("FOOT", "TOE")):
        along = T_POSE[Joint.TOE_L] - T_POSE[Joint.FOOT_L] if "FOOT" in joint.name else (0, 0, 1)
    else:
        along = (side, 0, 0) if is_arm else (0, -1 if side else 1, 0)
    primary, secondary = ((1, 0, 0), (0, 0, 1)) if rig.axes == "x" else ((0, 1, 0), (1, 0, 0))
    return Rotation.align_vectors([along, (0, -side, 0) if is_arm else (1, 0, 0)], [primary, secondary], [np.inf, 1])[0]


def bones_of(rig, track):
    """Each bone's global motion in the rig's unit and axes, parents first."""
    world = Rotation.from_euler("x", 90 * rig.z_up, degrees=True)
    positions = world.apply(track.positions.reshape(-1, 3)).reshape(track.positions.shape) / rig.unit
    bones = {}

    def add_chain(text, suffix, parent):
        entries = [entry.partition("=")[::2] for entry in text.split(", ")]
        known = [(index, Joint[ours + suffix]) for index, (_, ours) in enumerate(entries) if ours]
        for index, (name, _) in enumerate(entries):
            start, joint = [entry for entry in known if entry[0] <= index][-1]
            end, following = next((entry for entry in known if entry[0] > index), (start + 4, None))
            share, place = (index - start) / (end - start), positions[:, joint]
            ahead = 2 * place - positions[:, joint - 1] if following is None else positions[:, following]
            turned = world * Rotation.from_quat(track.rotations[:, joint]) * _local_axes(rig, joint)
            full_name = name if name == "End Site" else rig.prefix + name
            parent = bones[name + suffix] = Bone(full_name, parent, place + share * (ahead - place), turned)
            bones.setdefault(joint.name, parent)

    count = len(track.times)
    root = Bone(rig.root, None, np.zeros((count, 3)), Rotation.identity(count)) if rig.root else None
    add_chain(rig.trunk, "", root)
    for side, suffix in zip(rig.sides, ("_L", "_R"), strict=True):
        add_chain(rig.arm.format(side), suffix, bones[rig.arms_from or "CHEST"])
        add_chain(rig.leg.format(side), suffix, bones[rig.legs_from or "HIPS"])
    return list({id(bone): bone for bone in (root, *bones.values()) if bone}.values())


def local_motion(bone):
    if bone.parent is None:
        return bone.positions, bone.rotations
    undo = bone.parent.rotations.inv()
    return undo.apply(bone.positions - bone.parent.positions), undo * bone.rotations


def as_bvh(bones, frame_time):
    """With six channels on every joint, and every rotation order in turn."""
    orders, columns = ["ZXY", "XYZ", "YZX", "ZYX", "XZY", "YXZ"], []

    def describe(bone):
        translation, rotation = local_motion(bone)
        offset = "OFFSET {:f} {:f} {:f}".format(*translation[0])
        if bone.name == "End Site":
            return ["End Site", "{", offset, "}"]
        order = orders[len(columns) % len(orders)]
        columns.append(np.hstack([translation, rotation.as_euler(order, degrees=True)]))
        channels = "CHANNELS 6 Xposition Yposition Zposition " + " ".join(f"{axis}rotation" for axis in order)
        children = [line for child in bones if child.parent is bone for line in describe(child)]
        return [f"{'JOINT' if bone.parent else 'ROOT'} {bone.name}", "{", offset, channels, *children, "}"]

    lines = ["HIERARCHY", *describe(bones[0]), "MOTION"]
    rows = [" ".join(f"{value:.6f}" for value in row) for row in np.hstack(columns)]
    return "\n".join([*lines, f"Frames: {len(rows)}", f"Frame Time: {frame_time}", *rows, ""])
