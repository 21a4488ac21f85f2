"""Running one target on case after case."""

import re
import warnings
from random import Random

from tests.fuzzing.mutating import Mutator

_MOST_OUTCOMES = 300
# What differs between two complaints of one kind.
_PARTICULARS = re.compile(r"'.*'|\".*\"|`.*`|\d+", re.DOTALL)


class Campaign:
    """The same `seed` gives the same cases."""

    def __init__(self, target, seed=0):
        self.target, self.refused = target, 0
        self._random, self._seeds = Random(f"{target.name} {seed}"), list(target.seeds())
        donors = [part for case in self._seeds for part in ([case] if isinstance(case, bytes) else case)]
        self._mutator = Mutator(self._random, donors, target.words, target.repair, target.reshape)
        self.outcomes = {}  # with the first case that had each

    def run_seeds(self):
        """A seed that is refused would leave most of the parser untried."""
        for seed in self._seeds:
            self.target.function(seed)

    def next_case(self):
        goes_on = self.outcomes and self._random.random() < 0.3
        return self._mutator.mutate(self._random.choice(list(self.outcomes.values()) if goes_on else self._seeds))

    def run(self, case):
        """Raises whatever is not a clear complaint."""
        try:
            with warnings.catch_warnings(action="error", category=RuntimeWarning):
                outcome = self.target.function(case)
        except self.target.allowed as error:
            outcome = str(error)
            self.refused += 1
            assert outcome, "a complaint has no words"
        if len(self.outcomes) < _MOST_OUTCOMES:
            self.outcomes.setdefault(_PARTICULARS.sub("", str(outcome))[:200], case)


def save(case, path):
    """A conversation is saved as a line of hexadecimal for each packet. Returns the path, with its suffix."""
    is_whole = isinstance(case, bytes)
    path = path.with_name(path.name + (".bin" if is_whole else ".hex"))
    path.write_bytes(case if is_whole else "".join(f"{packet.hex()}\n" for packet in case).encode())
    return path


def load(path):
    data = path.read_bytes()
    return [bytes.fromhex(line) for line in data.decode().splitlines()] if path.suffix == ".hex" else data
