"""The one mapper from other rigs onto FlowHub's skeleton.

`names` reads joint names, `mapping` picks our 21 joints from them and the hierarchy, `space` finds the
unit and up axis, and `rest_pose` finds what makes each rotation the identity in a T-pose. `retarget`
puts them together.
"""
