"""This processor, and running machine code on it. NUMBA_CPU_NAME and NUMBA_CPU_FEATURES choose another."""

import os
from functools import cache
from typing import Any, NamedTuple

import llvmlite
from llvmlite import binding as llvm

ENTRY_PREFIX = "agx_denoise_"


class Processor(NamedTuple):
    triple: str
    name: str
    features: str
    llvmlite_version: str


@cache
def processor() -> Processor:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name = os.environ.get("NUMBA_CPU_NAME")
    try:
        features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot ask every system
        features = ""
    features = os.environ.get("NUMBA_CPU_FEATURES", features)
    return Processor(llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features, llvmlite.__version__)


def target_machine() -> Any:
    triple, name, features, _ = processor()
    target = llvm.Target.from_triple(triple)
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(name, features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True)


@cache
def _engine() -> Any:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())


def load(code: bytes, name: str) -> int:
    """The address of an object file's entry. It stays for the life of the process."""
    _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
    _engine().finalize_object()
    return int(_engine().get_function_address(ENTRY_PREFIX + name))
