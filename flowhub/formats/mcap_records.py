"""Finding the channels and messages of an MCAP file that may be torn, damaged or made to fill the memory.

The `mcap` package's readers unpack a chunk whatever its size, and give up on one that is cut short.
"""

from __future__ import annotations

import io
import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import BinaryIO, NamedTuple

import lz4.frame
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, ChunkIndex, Message

from flowhub.errors import FlowHubError

MAGIC = b"\x89MCAP0\r\n"
LARGEST_CHUNK = 256_000_000  # bytes, unpacked
HIGHEST_RATIO = 2000  # of its unpacked size to its packed one

RECORD_HEAD = struct.Struct("<BQ")  # opcode and length
MESSAGE_FIELDS = struct.Struct("<HIQQ")  # before its data: channel, sequence number, log time and publish time
_END = struct.Struct("<Q12x8s")  # the footer's offset of the index, and the magic
# The package, struct, a name that is no UTF-8, a huge length, zstandard and lz4 each fail in their own way.
_FAILURES = (McapError, struct.error, ValueError, OverflowError, zstandard.ZstdError, RuntimeError)


class DamagedRecordError(Exception):
    """Those after it may be sound."""


class Record(NamedTuple):
    """The place of a record, which `is_torn` if the file ends in it."""

    opcode: int
    offset: int
    length: int  # of the content that is there
    is_torn: bool


def walk(file: BinaryIO, offset: int = len(MAGIC)) -> Iterator[Record]:
    """From the front, since the index at the end is missing after a crash. It stops at the zeros that one may leave."""
    size = file.seek(0, os.SEEK_END)
    while offset + RECORD_HEAD.size <= size:
        file.seek(offset)
        opcode, length = RECORD_HEAD.unpack(file.read(RECORD_HEAD.size))
        if opcode in (0, Opcode.DATA_END, Opcode.FOOTER):
            return
        room = size - offset - RECORD_HEAD.size
        yield Record(opcode, offset, min(length, room), length > room)
        offset += RECORD_HEAD.size + length


def is_whole(file: BinaryIO) -> bool:
    """Whether nothing was cut off, and its writer finished it. Until then ours leaves a footer without an index."""
    return _index_offset(file) > 0


def content_of(file: BinaryIO, record: Record, most: int = LARGEST_CHUNK) -> bytes:
    file.seek(record.offset + RECORD_HEAD.size)
    return file.read(min(record.length, most))


def entries_in(file: BinaryIO, record: Record) -> list[Channel | Message]:
    """What a record is, or what a chunk holds. Of a torn chunk, as much as can be unpacked."""
    try:
        if record.opcode != Opcode.CHUNK:
            return list(_entries(file, [record]))
        inner = io.BytesIO(_unpacked(Chunk.read(_stream(file, record)), is_torn=record.is_torn))
        return list(_entries(inner, walk(inner, 0)))
    except _FAILURES as error:
        raise DamagedRecordError from error


def chunk_indexes(file: BinaryIO) -> list[ChunkIndex]:
    """Nothing, if the file has no sound index."""
    records = walk(file, start) if (start := _index_offset(file)) else ()
    try:
        return [ChunkIndex.read(_stream(file, each)) for each in records if each.opcode == Opcode.CHUNK_INDEX]
    except _FAILURES:
        return []


def _index_offset(file: BinaryIO) -> int:
    file.seek(max(file.seek(0, os.SEEK_END) - _END.size, 0))
    offset, magic = _END.unpack(file.read().rjust(_END.size, b"\0"))
    return offset if magic == MAGIC else 0


def _stream(file: BinaryIO, record: Record) -> ReadDataStream:
    """It ends with the record, whatever lengths that claims."""
    return ReadDataStream(io.BytesIO(content_of(file, record)))


def _entries(file: BinaryIO, records: Iterable[Record]) -> Iterator[Channel | Message]:
    for record in records:
        if record.opcode == Opcode.CHANNEL and not record.is_torn:
            yield Channel.read(_stream(file, record))
        elif record.opcode == Opcode.MESSAGE and not record.is_torn:
            content = content_of(file, record)
            channel, sequence, log_time, publish_time = MESSAGE_FIELDS.unpack_from(content)
            yield Message(channel, log_time, content[MESSAGE_FIELDS.size :], publish_time, sequence)


def _unpacked(chunk: Chunk, *, is_torn: bool) -> bytes:
    size, most = chunk.uncompressed_size, min(LARGEST_CHUNK, HIGHEST_RATIO * len(chunk.data))
    if is_torn:
        size = min(size, most)
    elif size > most:
        limit = f"the limit is {LARGEST_CHUNK // 10**6} MB, and {HIGHEST_RATIO:,} times the packed size"
        raise FlowHubError(f"a chunk of {len(chunk.data):,} bytes claims to unpack to {size:,}; {limit}")
    if chunk.compression == "zstd":
        data = zstandard.ZstdDecompressor().stream_reader(chunk.data, read_across_frames=True).read(size)
    elif chunk.compression == "lz4":
        data = lz4.frame.LZ4FrameDecompressor().decompress(chunk.data, size)
    else:
        data = chunk.data
    if not is_torn and chunk.uncompressed_crc not in (0, zlib.crc32(data)):
        raise DamagedRecordError
    return data
