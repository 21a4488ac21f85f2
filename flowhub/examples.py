"""Where the example graphs are."""

from pathlib import Path

_PACKAGE = Path(__file__).parent

# A wheel has them inside the package, a checkout beside it.
FOLDER = _PACKAGE / "graphs" if (_PACKAGE / "graphs").is_dir() else _PACKAGE.parent / "graphs"
DEMO = FOLDER / "demo.toml"
