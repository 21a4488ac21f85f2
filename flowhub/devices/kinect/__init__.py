"""The Azure Kinect. `session` and `survey` are for FlowHub's own process; the rest runs in the child."""
