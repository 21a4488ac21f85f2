"""Writing a new plugin that works, with its test, from the templates beside this file."""

from __future__ import annotations

import contextlib
import keyword
import re
import sys
import unicodedata
from dataclasses import dataclass
from importlib.machinery import PathFinder
from pathlib import Path
from string import Template

import flowhub
from flowhub.errors import FlowHubError, did_you_mean, reason
from flowhub.graph.packs.archive import is_portable
from flowhub.runtime.declaring import type_name
from flowhub.runtime.plugins.editions import read_edition
from flowhub.runtime.plugins.loading import types_named_in
from flowhub.runtime.plugins.origins import NOT_PLUGINS, modules_in, origins_in
from flowhub.runtime.registry import Registry

KINDS = ("filter", "source", "sink")

_LONGEST_NAME = 60


@dataclass(frozen=True)
class Draft:
    """A plugin that is ready to be written."""

    type: str
    source: Path
    test: Path
    files: dict[Path, str]

    def write(self) -> None:
        """All files or none, and never over another."""
        written: list[Path] = []
        try:
            for path, text in self.files.items():
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("x", encoding="utf-8") as file:
                    written.append(path)
                    file.write(text)
        except OSError as error:
            for each in written:
                with contextlib.suppress(OSError):
                    each.unlink()
            raise FlowHubError(f"{error.filename or path}: cannot be written: {reason(error)}") from error


def draft_plugin(name: str, kind: str, folder: Path, registry: Registry, *, as_package: bool = False) -> Draft:
    """Raises FlowHubError if the name is no good, or is taken."""
    if kind not in KINDS:
        raise FlowHubError(f"the kind must be filter, source or sink, not '{kind}'{did_you_mean(kind, KINDS)}")
    class_name = _class_name(name)
    node_type = type_name(class_name)
    if taken := registry.types.get(node_type):
        owner = f"from the plugin {taken.plugin}" if taken.plugin else "built in"
        raise FlowHubError(f"there is a node type '{node_type}' already, {owner}; choose another name")
    module = f"flowhub_{node_type}" if as_package else _module_name(node_type, folder)
    distribution = module.replace("_", "-")
    home = folder / distribution if as_package else folder
    source = home / module / "__init__.py" if as_package else home / f"{module}.py"
    test = home / f"test_{module}.py"
    templates = {test: f"test_{kind}.py", source: f"{kind}.py"}
    if as_package:
        templates[home / "pyproject.toml"] = "pyproject.toml"
    for path in [home] if as_package else [modules_in(home).get(module, source), test]:
        if path.exists():
            raise FlowHubError(f"{path} is there already; choose another name")
    for origin in origins_in(home, is_named=True):  # read and not imported, as the folder may hold any script
        if node_type in types_named_in(origin, read_edition(origin, 0)):
            raise FlowHubError(f"{origin} has a class {class_name} already; choose another name")
    words = {"Class": class_name, "type": node_type, "module": module, "distribution": distribution}
    return Draft(node_type, source, test, {path: _fill(template, words) for path, template in templates.items()})


def _class_name(name: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", name.strip()) if not unicodedata.combining(c))
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9 _-]*", plain := plain.removesuffix(".py")):
        raise FlowHubError(
            f"'{name}' cannot name a node: begin with a letter, and use only A to Z, digits, spaces, - and _"
        )
    if len(plain) > _LONGEST_NAME:
        raise FlowHubError(f"a node's name may have at most {_LONGEST_NAME} characters")
    class_name = "".join(word.capitalize() for word in re.split(r"[ _-]+", type_name(plain)))
    if keyword.iskeyword(class_name) or keyword.iskeyword(type_name(class_name)):
        raise FlowHubError(f"'{name}' is a keyword of Python's; choose another name")
    if class_name in flowhub.__all__:
        raise FlowHubError(f"'{class_name}' is a name in FlowHub's API; choose another name")
    return class_name


def _module_name(node_type: str, folder: Path) -> str:
    """A file that is named as another module is would hide that from its test."""
    elsewhere = [entry for entry in sys.path if Path(entry).resolve() != folder.resolve()]
    is_taken = node_type in (*sys.stdlib_module_names, "flowhub") or PathFinder.find_spec(node_type, elsewhere)
    is_barred = node_type.startswith(NOT_PLUGINS) or not is_portable(node_type)
    return f"node_{node_type}" if is_taken or is_barred else node_type


def _fill(template: str, words: dict[str, str]) -> str:
    return Template(Path(__file__).with_name(f"{template}.in").read_text(encoding="utf-8")).substitute(words)
