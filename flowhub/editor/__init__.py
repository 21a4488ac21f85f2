"""The editor: views of an `EditableGraph`, and a client of the engine's process."""

import os

# NodeGraphQt's shim would take whichever Qt binding it finds first.
os.environ["QT_PREFERRED_BINDING"] = "PySide6"
