"""Reads a backup by docs/storage.md alone, to keep that page true."""

import ctypes
import struct

SIGNATURE = b"samplerd backup\n"
ID, CHUNK, RECORD, RECEIPT, END = 0, 1, 2, 3, 7
FORMAT = 3


def checksum(data, seed=0):
    xxh3 = ctypes.CDLL("libxxhash.so.0").XXH3_64bits_withSeed
    xxh3.argtypes = ctypes.c_char_p, ctypes.c_size_t, ctypes.c_uint64
    xxh3.restype = ctypes.c_uint64
    return xxh3(data, len(data), seed)


def with_checksum(fields):
    """A record or receipt with these fields."""
    return fields + struct.pack("<Q", checksum(fields))


def frames_of(backup):
    """Yields the type and payload of each frame, and checks them."""
    assert backup.startswith(SIGNATURE + struct.pack("<Q", FORMAT))
    place, chain = len(SIGNATURE) + 8, 0
    while place < len(backup):
        kind, size = struct.unpack_from("<QQ", backup, place)
        header, payload, stored = struct.unpack_from(f"<16s{size}sQ", backup, place)
        chain = checksum(payload, checksum(header, chain))
        assert stored == chain
        if kind in (RECORD, RECEIPT):
            assert payload == with_checksum(payload[:-8])
        yield kind, payload
        place += size + 24
