"""MotionHub's skeletons and cues, both in OSC."""

from flowhub.protocols import motionhub
from flowhub.protocols.cues import read_cues
from flowhub.protocols.streams import MalformedPacketError
from tests.fuzzing.downstream import listen
from tests.fuzzing.targets import assert_sound, target
from tests.helpers import osc_bundle, osc_message, skeleton_arguments

WORDS = (b"#bundle\0", b"/mh/skeleton/", b"/flowhub/", *(b",%c" % tag for tag in b"ifhdsbTFIN["))


def skeleton_packets():
    motionhub.prepare_decoding()
    exact, floats = osc_message(skeleton_arguments()), osc_message([float(each) for each in skeleton_arguments(2)[:-1]])
    return [each.dgram for each in (exact, floats, osc_bundle(exact), osc_bundle(osc_bundle(exact, floats), exact))]


@target(skeleton_packets, allowed=MalformedPacketError, words=WORDS, cases=200)
def skeletons(packet):
    for skeleton in motionhub.split(packet):
        assert_sound(motionhub.decode(skeleton, 0.0, 0.0, False))


@target(lambda: [2 * skeleton_packets()], allowed=(), words=WORDS, cases=8)
def osc_in(packets):
    return listen("osc_in", packets)


def cue_packets():
    setting, toggle = osc_message(["a", "b", 1, 2.0, True], "/flowhub/set"), osc_message(["toggleRec"], "/mh/Recorder")
    return [each.dgram for each in (setting, toggle, osc_bundle(setting, osc_message([], "/flowhub/force/best/a")))]


@target(cue_packets, allowed=MalformedPacketError, words=WORDS, cases=200)
def cues(packet):
    for cue in read_cues(packet):
        assert all(isinstance(argument, str | int | float) for argument in cue.arguments)


def cue_lists():
    knobs = [["calm", "beta", 2.0], ["performer", "people", 2], ["performer", "rate", 50.0], ["merged", "memory", 1.0]]
    cues = [osc_message(knob, "/flowhub/set") for knob in knobs] + [osc_message([], "/flowhub/force/best/performer")]
    cues += [osc_message([1], f"/flowhub/{command}") for command in ("press/merged/x", "record", "stop", "start")]
    return [[cue.dgram for cue in cues], cue_packets()]


@target(cue_lists, allowed=(), words=WORDS, cases=8)
def remote_control(packets):
    return listen("remote_control", packets)
