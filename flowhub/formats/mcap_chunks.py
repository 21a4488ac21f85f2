"""Writing an MCAP file of one channel, in chunks and with an index.

It is the file that the `mcap` package's writer makes, but for zstd's level, which that one does not let us choose.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterable
from typing import BinaryIO

import zstandard
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode
from mcap.records import (
    Channel,
    Chunk,
    ChunkIndex,
    DataEnd,
    Footer,
    Header,
    McapRecord,
    MessageIndex,
    Schema,
    Statistics,
    SummaryOffset,
)

from flowhub.formats.mcap_records import MAGIC, MESSAGE_FIELDS, RECORD_HEAD

# Digits hardly repeat, so the longer search of the default level only makes a take slower to write, and larger.
_ZSTD_LEVEL = 1
_CHUNK_SIZE = 2**20  # bytes, unpacked
_CHECKSUM = struct.Struct("<I")


def unindexed_end() -> bytes:
    """With this behind its last chunk, a file that is still being written is a valid one to any reader."""
    return (
        _encoded([DataEnd(data_section_crc=0), Footer(summary_start=0, summary_offset_start=0, summary_crc=0)]) + MAGIC
    )


class ChannelWriter:
    def __init__(self, stream: BinaryIO, schema: Schema, channel: Channel) -> None:
        self._stream, self._schema, self._channel = stream, schema, channel
        self._compressor = zstandard.ZstdCompressor(level=_ZSTD_LEVEL)
        self._chunk = bytearray(_encoded([schema, channel]))
        self._places: list[tuple[int, int]] = []  # the time and offset of each message in the chunk
        self._indexes: list[ChunkIndex] = []
        self._count = 0
        stream.write(MAGIC + _encoded([Header(profile="", library="flowhub")]))

    def add(self, nanoseconds: int, payload: bytes) -> None:
        self._places.append((nanoseconds, len(self._chunk)))
        self._chunk += RECORD_HEAD.pack(Opcode.MESSAGE, MESSAGE_FIELDS.size + len(payload))
        self._chunk += MESSAGE_FIELDS.pack(self._channel.id, self._count % 2**32, nanoseconds, nanoseconds)
        self._chunk += payload
        self._count += 1
        if len(self._chunk) > _CHUNK_SIZE:
            self._end_chunk()

    def flush(self) -> None:
        self._end_chunk()
        self._stream.flush()

    def finish(self) -> None:
        self._end_chunk()
        self._stream.write(_encoded([DataEnd(data_section_crc=0)]))
        start, summary, offsets = self._stream.tell(), b"", []
        for opcode, records in self._summary().items():
            group = _encoded(records)
            offsets.append(SummaryOffset(opcode, group_start=start + len(summary), group_length=len(group)))
            summary += group
        footer = Footer(summary_start=start, summary_offset_start=start + len(summary), summary_crc=0)
        # The footer ends in a checksum of all from the summary's start up to there.
        summary += _encoded([*offsets, footer])[: -_CHECKSUM.size]
        self._stream.write(summary + _CHECKSUM.pack(zlib.crc32(summary)) + MAGIC)

    def _end_chunk(self) -> None:
        if not self._places:
            return
        first, last = min(self._places)[0], max(self._places)[0]
        packed = self._compressor.compress(self._chunk)
        shared = {"message_start_time": first, "message_end_time": last, "uncompressed_size": len(self._chunk)}
        chunk = _encoded([Chunk(compression="zstd", data=packed, uncompressed_crc=zlib.crc32(self._chunk), **shared)])
        offset, places = self._stream.tell(), _encoded([MessageIndex(self._channel.id, self._places)])
        self._stream.write(chunk + places)
        self._indexes.append(
            ChunkIndex(
                chunk_start_offset=offset,
                chunk_length=len(chunk),
                message_index_offsets={self._channel.id: offset + len(chunk)},
                message_index_length=len(places),
                compression="zstd",
                compressed_size=len(packed),
                **shared,
            )
        )
        self._chunk, self._places = bytearray(), []

    def _summary(self) -> dict[Opcode, Iterable[McapRecord]]:
        statistics = Statistics(
            message_count=self._count,
            channel_message_counts={self._channel.id: self._count} if self._count else {},
            message_start_time=min((index.message_start_time for index in self._indexes), default=0),
            message_end_time=max((index.message_end_time for index in self._indexes), default=0),
            chunk_count=len(self._indexes),
            schema_count=1,
            channel_count=1,
            attachment_count=0,
            metadata_count=0,
        )
        return {
            Opcode.SCHEMA: [self._schema],
            Opcode.CHANNEL: [self._channel],
            Opcode.STATISTICS: [statistics],
            Opcode.CHUNK_INDEX: self._indexes,
            Opcode.ATTACHMENT_INDEX: [],
            Opcode.METADATA_INDEX: [],
        }


def _encoded(records: Iterable[McapRecord]) -> bytes:
    builder = RecordBuilder()
    for record in records:
        record.write(builder)
    return bytes(builder.end())
