"""The built-in nodes. They reach the engine exactly as a plugin's do, and each module's are found by looking."""

# A plugin may replace any other built-in type, as it may have had the name before FlowHub did.
PROTECTED_TYPES = frozenset(
    {
        "demo_performer",
        "one_euro",
        "osc_in",
        "osc_out",
        "player",
        "priority_switch",
        "recorder",
        "simulated_sensor",
        "transform",
    }
)
