"""Optimising a module with LLVM, and loading its code into this process."""

import ctypes
import hashlib
import re
import threading
from functools import cache

import jax
from llvmlite import binding as llvm

ENTRY = "kernel"  # the function of a module that is called from outside
PREFIX = "drfjsp_kernel_"  # of the names by which programs call kernels
OLDEST_GPU = "sm_52"  # that JAX supports. The driver translates this PTX for any later one.

# XLA cannot forget a kernel, so each stays loaded for as long as the process lives.
_loaded: dict[str, tuple[bytes, llvm.ExecutionEngine]] = {}
_loading = threading.RLock()


@cache
def _target(triple: str) -> llvm.Target:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    return llvm.Target.from_triple(triple)


def machine_for(triple: str, processor: str = "", features: str = "") -> llvm.TargetMachine:
    """Return the machine for a CPU, with the settings under which its code can be loaded."""
    if triple.startswith("x86_64"):  # its instructions for these are slower than single reads
        features = ",".join(filter(None, [features, "+prefer-no-gather,+prefer-no-scatter"]))
    return _target(triple).create_target_machine(processor, features, opt=2, jit=True)


def _host() -> llvm.TargetMachine:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system, and then goes by the name
        features = ""
    return machine_for(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


def optimised(source: str, machine: llvm.TargetMachine) -> llvm.ModuleRef:
    module = llvm.parse_assembly(source, llvm.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()  # a malformed module raises here, and would abort the process later
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.slp_vectorization = tuning.loop_vectorization = True
    tuning.loop_unrolling = tuning.loop_interleaving = False  # they add compile time, and no speed
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
    return module


def _name(source: str) -> str:
    return PREFIX + hashlib.sha256(source.encode()).hexdigest()[:32]


@cache
def compile_for_gpu(source: str) -> tuple[str, str]:
    """Return the kernel's name and its PTX."""
    machine = _target("nvptx64-nvidia-cuda").create_target_machine(OLDEST_GPU, codemodel="default")
    module, name = optimised(source, machine), _name(source)
    module.get_function(ENTRY).name = name
    return name, machine.emit_assembly(module)


def compile_for_host(source: str) -> str:
    """Compile and load a module, unless that has been done, and return the kernel's name."""
    name = _name(source)
    if name not in _loaded:
        machine = _host()
        load(name, machine.emit_object(optimised(source, machine)))
    return name


def load(name: str, code: bytes) -> None:
    """Make object code the kernel that XLA calls by this name."""
    with _loading:
        if name in _loaded:
            return
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _host())
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        handler = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)(
            engine.get_function_address(ENTRY)
        )
        jax.ffi.register_ffi_target(name, jax.ffi.pycapsule(handler), platform="cpu")
        _loaded[name] = code, engine


def called_by(program: str) -> dict[str, bytes]:
    """Return the object code of each kernel that a program's text calls."""
    return {name: _loaded[name][0] for name in re.findall(rf"@({PREFIX}\w+)", program)}
