"""`flowhub examples`."""

from __future__ import annotations

from pathlib import Path

from flowhub import examples
from flowhub.cli.terminal import say
from flowhub.errors import count


def list_examples() -> None:
    catalogue = examples.catalogue()
    width = max(len(example.path.name) for example in catalogue)
    for heading, needs_tracker in (("Without hardware", False), ("For a tracker, or `flowhub simulate`", True)):
        say(heading)
        for example in catalogue:
            if example.needs_tracker == needs_tracker:
                first_sentence = " ".join(example.description.split()).partition(". ")[0].removesuffix(".")
                say(f"  {example.path.name:<{width}}  {first_sentence}")
    say(f"They are in {examples.FOLDER}")
    say("For copies of your own: `flowhub examples graphs`, and then `flowhub run graphs/demo.toml`")


def copy_examples(folder: Path) -> None:
    copied, kept = examples.copy_to(folder)
    say(f"copied {count(copied, 'file')} to {folder}" + f", and left {kept} that it had already" * bool(kept))
