"""Put a kernel's object code into memory, ready to call.

Importing llvmlite takes longer than recognising a short file. On x86-64 Linux the object code needs only absolute
addresses filled in, so it is loaded here. All other code goes to LLVM's own loader.
"""

import ctypes
import mmap
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from dwell.compiled.host import target_machine

ENTRY = "dwell_entry"
# From the System V specification of the Executable and Linkable Format (ELF), and its AMD64 supplement.
_MAGIC = b"\x7fELF\x02\x01"  # 64 bits, little-endian.
_HEADER = struct.Struct("<18xH20xQ12xH2x")  # The machine, the place of the section headers, and their number.
_X86_64 = 62
_PROGRAM_DATA, _SYMBOLS, _RELOCATIONS = 1, 2, 4  # Kinds of section.
_WRITTEN, _ALLOCATED = 1, 2  # A section's flags.
_ABSOLUTE_ADDRESS = 1  # R_X86_64_64
_UNDEFINED = 0  # As a symbol's section.
_owners: list[Any] = []  # Of the memory that each kernel's code lives in.


class _Section(NamedTuple):
    kind: int
    flags: int
    offset: int
    size: int
    link: int  # The section with its symbols, or with their names.
    target: int  # The section that its relocations apply to.
    alignment: int

    def rows(self, code: bytes, form: str) -> Iterator[tuple[Any, ...]]:
        return struct.iter_unpack(form, code[self.offset : self.offset + self.size])


class _UnusualCodeError(Exception):
    """It needs more than this loader does."""


def _sections(code: bytes) -> list[_Section]:
    machine, first, count = _HEADER.unpack_from(code)
    if not code.startswith(_MAGIC) or machine != _X86_64:
        raise _UnusualCodeError
    header = struct.Struct("<4xIQ8xQQIIQ8x")
    return [_Section(*header.unpack_from(code, first + index * header.size)) for index in range(count)]


def _places(sections: list[_Section]) -> tuple[dict[int, int], int]:
    """Where each section that the code needs will lie, and the size of them all."""
    places = {}
    size = 0
    for index, section in enumerate(sections):
        if section.flags & _ALLOCATED:
            if section.flags & _WRITTEN or section.kind != _PROGRAM_DATA:
                raise _UnusualCodeError
            places[index] = size + -size % max(section.alignment, 1)
            size = places[index] + section.size
    return places, size


def _symbols(code: bytes, sections: list[_Section], addresses: dict[int, int]) -> list[tuple[str, int]]:
    """Each name, with its address. Those that the code does not define are the C library's."""
    table = next(section for section in sections if section.kind == _SYMBOLS)
    names = sections[table.link].offset
    found = []
    for name_offset, section, value in table.rows(code, "<I2xHQ8x"):
        name = code[names + name_offset : code.index(0, names + name_offset)].decode()
        if name and section == _UNDEFINED:
            if (function := getattr(ctypes.pythonapi, name, None)) is None:
                raise _UnusualCodeError
            found.append((name, ctypes.cast(function, ctypes.c_void_p).value or 0))
        else:
            found.append((name, addresses.get(section, 0) + value))
    return found


def _load_plainly(code: bytes) -> int:
    sections = _sections(code)
    places, size = _places(sections)
    memory = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
    start = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    for index, place in places.items():
        section = sections[index]
        memory[place : place + section.size] = code[section.offset : section.offset + section.size]
    symbols = _symbols(code, sections, addresses={index: start + place for index, place in places.items()})
    for section in sections:
        if section.kind == _RELOCATIONS and section.target in places:
            for offset, kind, symbol, addend in section.rows(code, "<QIIq"):
                if kind != _ABSOLUTE_ADDRESS:
                    raise _UnusualCodeError
                struct.pack_into("<Q", memory, places[section.target] + offset, symbols[symbol][1] + addend)
    if ctypes.pythonapi.mprotect(ctypes.c_void_p(start), ctypes.c_size_t(size), mmap.PROT_READ | mmap.PROT_EXEC):
        raise _UnusualCodeError
    _owners.append(memory)
    return dict(symbols)[ENTRY]


def load_with_llvm(code: bytes) -> int:
    import llvmlite.binding as llvm

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _owners.append(engine)
    return int(engine.get_function_address(ENTRY))


def load(code: bytes) -> int:
    """The address of its entry."""
    try:
        return _load_plainly(code)
    except _UnusualCodeError:
        return load_with_llvm(code)
