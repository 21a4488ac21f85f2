"""Damage: to bytes, to the numbers in them, to the tokens and lines of text, and to the order of packets."""

import math
import re
import struct

import msgspec

_COUNTS = (0, 1, 2, -1, -2, 127, 128, 255, 256, 1000, 32767, 65535, 65536, 10**9, 2**31 - 1, 2**31, 2**63 - 1, 2**63)
_REALS = (math.nan, math.inf, -math.inf, 0.0, -1.0, 1e-40, 1e5, 1e9, 3e38, -3e38)
_SIGNALLING_NANS = (b"\x7f\x80\0\1", b"\1\0\x80\x7f", b"\x7f\xf0\0\0\0\0\0\1", b"\1\0\0\0\0\0\xf0\x7f")
_NUMERALS = (
    *(b"0", b"-0", b"1", b"-1", b"0.5", b"1,5", b"1e-320", b"1e30", b"1e308", b"-1e999", b"1000000000", b"9" * 20),
    *(b"9" * 5000, b"nan", b"NaN", b"inf", b"-Infinity", b"0x10", b"1_0", "\u0663".encode(), "\u00b2".encode()),
)
_TOKENS = (
    *(b"", b" ", b"\t", b"\n", b"\r", b"\0", b"\xff", b"\xef\xbb\xbf", b"\x1b[2J", "\u00e9\u2028\U0001f483".encode()),
    *(b"null", b"true", b'""', b"[]", b"{}", b"\\ud800", b"\\u0000", b"../", b"x" * 1000),
    *(bytes([mark]) for mark in b"\"'\\/,;:=#*?[]{}<>&"),
)
_SCALARS = (*_COUNTS, 2**64 - 1, -(2**63), *_REALS, 1e300, None, True, False, "", "\0", "*", " > ", "x" * 1000, b"")
_TOKEN = re.compile(rb"-?\d+\.?\d*(?:e[-+]?\d+)?|\w+|\S")
_LONGEST_GROWTH = 1 << 16


class Mutator:
    """`donors` are the files or packets from which pieces are spliced in."""

    def __init__(self, random, donors, words=(), repair=None, reshape=None):
        self._reshape = reshape
        self._random, self._donors, self._words, self._repair = random, donors, tuple(words), repair
        self._for_bytes = (self._flip, self._noise, self._cut, self._remove, self._repeat, self._splice, self._word)
        self._for_binary = (*self._for_bytes, *3 * (self._count, self._real), self._nudge, self._nudge)
        self._for_text = (*self._for_bytes, *4 * (self._token, self._numeral), self._line, self._line, self._nest)

    def mutate(self, case):
        for _ in range(self._random.choice((1, 1, 1, 2, 2, 4, 8))):
            case = self._damage(case) if isinstance(case, bytes) else self._disturb(case)
        return case

    def _disturb(self, packets):
        random, packets = self._random, list(packets) or [b""]
        at, to = random.randrange(len(packets)), random.randrange(len(packets))
        match random.randrange(12):
            case 0:
                del packets[at]
            case 1:
                packets.insert(to, packets.pop(at))
            case 2:
                packets.insert(to, random.choice(self._donors))
            case 3:
                packets.insert(to, self._damage(packets[at]))
            case _:
                packets[at] = self._damage(packets[at])
        return packets

    def _damage(self, data):
        random = self._random
        if self._reshape and random.random() < 0.5:
            return self._reshape(random, data)
        is_text = b"\0" not in data[:200] and b"\1" not in data[:200]
        # Headers are at the start, and decide the most.
        at = random.randint(0, min(len(data), random.choice((32, 512, len(data), len(data)))))
        data = random.choice(self._for_text if is_text else self._for_binary)(data, at)
        return self._repair(data) if self._repair and random.random() < 0.8 else data

    def _size(self):
        return self._random.choice((1, 2, 3, 4, 8, 16, self._random.randint(1, 400)))

    def _flip(self, data, at):
        return _overwrite(data, at, bytes(byte ^ 1 << self._random.randrange(8) for byte in data[at : at + 1]))

    def _noise(self, data, at):
        size = self._size()
        return _overwrite(data, at, self._random.choice((self._random.randbytes(size), bytes(size), b"\xff" * size)))

    def _cut(self, data, at):
        return data[:at]

    def _remove(self, data, at):
        return data[:at] + data[at + self._size() :]

    def _repeat(self, data, at):
        piece = data[at : at + self._size()]
        return data[:at] + (piece * self._random.choice((1, 2, 300, 5000)))[:_LONGEST_GROWTH] + data[at:]

    def _splice(self, data, at):
        donor = self._random.choice(self._donors)
        start = self._random.choice((at, self._random.randint(0, len(donor))))
        if self._random.random() < 0.5:
            return data[:at] + donor[start:]
        return _overwrite(data, at, donor[start : start + self._size()])

    def _word(self, data, at):
        word = self._random.choice(self._words or _TOKENS)
        return data[:at] + word + data[at + self._random.choice((0, len(word))) :]

    def _field(self, at, size):
        """Where a number may start, and its byte order."""
        return at - at % self._random.choice((1, min(size, 4), min(size, 4))), self._random.choice(("big", "little"))

    def _count(self, data, at):
        size = self._random.choice((1, 2, 4, 4, 4, 8))
        at, order = self._field(at, size)
        count = self._random.choice((*_COUNTS, len(data), len(data) - at, len(data) - at - size))
        return _overwrite(data, at, (count % 256**size).to_bytes(size, order))

    def _nudge(self, data, at):
        at, order = self._field(at, 4)
        count = int.from_bytes(data[at : at + 4], order) + self._random.choice((-8, -4, -1, 1, 4, 8))
        return _overwrite(data, at, (count % 2**32).to_bytes(4, order))

    def _real(self, data, at):
        at, order = self._field(at, 4)
        mark, value = ">" if order == "big" else "<", self._random.choice(_REALS)
        double = struct.pack(mark + "d", value * self._random.choice((1, 1e269)))
        number = self._random.choice((struct.pack(mark + "f", value), double, self._random.choice(_SIGNALLING_NANS)))
        return _overwrite(data, at, number * self._random.choice((1, 1, 4)))

    def _token(self, data, at):
        start, end = found.span() if (found := _TOKEN.search(data, at)) else (at, at)
        own = _TOKEN.search(data, self._random.randint(0, len(data)))
        choices = self._random.choice((_TOKENS, self._words or _TOKENS, (own[0],) if own else _NUMERALS))
        return data[:start] + self._random.choice(choices) + data[self._random.choice((start, end, end)) :]

    def _numeral(self, data, at):
        found = next((each for each in _TOKEN.finditer(data, at) if each[0][-1:].isdigit()), None)
        start, end = found.span() if found else (at, at)
        return data[:start] + self._random.choice(_NUMERALS) + data[end:]

    def _line(self, data, at):
        """Lose, copy or move one."""
        lines, row = data.split(b"\n"), data.count(b"\n", 0, at)
        line = lines.pop(row) if self._random.random() < 0.6 else lines[row]
        if self._random.random() < 0.7:
            lines.insert(self._random.choice((row, self._random.randint(0, len(lines)))), line)
        return b"\n".join(lines)

    def _nest(self, data, at):
        start, end = found.span() if (found := _TOKEN.search(data, at)) else (at, at)
        opening, closing = self._random.choice(((b"[", b"]"), (b'{"a":', b"}"), (b"{a=", b"}"), (b"<a>", b"</a>")))
        depth = self._random.choice((1, 2, 100, 5000))
        return data[:start] + opening * depth + data[start:end] + closing * depth + data[end:]


def reshape_msgpack(random, data):
    """Exchange one value or key, and leave the rest well formed."""

    def changed(value):
        if isinstance(value, dict) and value and random.random() < 0.93:
            key = random.choice(list(value))
            if random.random() < 0.1:
                return {random.choice(_SCALARS) if each == key else each: item for each, item in value.items()}
            return value | {key: changed(value[key])}
        if isinstance(value, list) and value and random.random() < 0.93:
            at = random.randrange(len(value))
            return [*value[:at], changed(value[at]), *value[at + 1 :]]
        if isinstance(value, bytes) and random.random() < 0.8:
            return Mutator(random, [value]).mutate(value)
        alike = [each for each in _SCALARS if type(each) is type(value)]
        if alike and random.random() < 0.8:
            return random.choice(alike)
        return random.choice((*_SCALARS, [], {}, [value], value * 50 if isinstance(value, list) else None))

    try:
        return msgspec.msgpack.encode(changed(msgspec.msgpack.decode(data)))
    except (msgspec.DecodeError, ValueError, TypeError, RecursionError):  # it is damaged already
        return data


def _overwrite(data, at, patch):
    return data[:at] + patch + data[at + len(patch) :]
