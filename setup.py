"""Builds one extension for each kernel. SINTERKIT_BOUNDS_CHECKS=1 checks every index."""

import os
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

KERNELS = Path("cython_core")
BOUNDS_CHECKS = os.environ.get("SINTERKIT_BOUNDS_CHECKS") == "1"
# Separate folders, so that neither kind of build can pick up the other's files.
BUILD_FOLDER = "build/checked" if BOUNDS_CHECKS else "build/fast"
# The checked build only runs tests, which take less time than optimising it would.
LEVEL = "-Og" if BOUNDS_CHECKS else "-O3"
# Fused multiply-adds round differently, which would make answers depend on the CPU.
FLAGS = ["/O2"] if sys.platform == "win32" else [LEVEL, "-g0", "-ffp-contract=off"]
# Cython's support for memoryviews is larger than most kernels, so they share one copy of it.
SHARED = "sinterkit._core._cython_support"
# A kernel whose name ends so is a second build, for CPUs with wider vectors.
AVX2 = ["-mavx2", "-mbmi", "-mbmi2", "-mpopcnt"]
AVX512 = [*AVX2, "-mavx512bw", "-mavx512dq", "-mavx512vl"]
WIDER = {"avx2": AVX2, "avx512": AVX512}
if sys.platform == "win32":
    WIDER = {name: [f"/arch:{name.upper()}"] for name in WIDER}
IS_X86 = sysconfig.get_platform().endswith(("x86_64", "amd64"))


def wider_flags(source: Path) -> list[str]:
    return WIDER.get(source.stem.rpartition("_")[2], [])


extensions = [
    Extension(
        f"sinterkit._core.{source.stem}",
        [source.as_posix()],
        include_dirs=[str(KERNELS)],
        depends=[header.as_posix() for header in KERNELS.glob("*/*.h")],
        define_macros=[("SINTERKIT_BOUNDS_CHECKS", str(int(BOUNDS_CHECKS)))],
        extra_compile_args=FLAGS + wider_flags(source),
    )
    for source in sorted(KERNELS.glob("*/*.pyx"))
    if IS_X86 or not wider_flags(source)
]

setup(
    package_dir={"sinterkit": "decoders"},
    packages=["sinterkit", *(f"sinterkit.{name}" for name in find_packages("decoders"))],
    package_data={"sinterkit": ["py.typed"], "sinterkit._core": ["*.pyi"]},
    include_package_data=False,
    options={"build": {"build_base": BUILD_FOLDER, "parallel": os.cpu_count() or 1}},
    ext_modules=cythonize(
        [*extensions, Extension(SHARED, [], extra_compile_args=FLAGS)],
        shared_utility_qualified_name=SHARED,
        build_dir=BUILD_FOLDER,
        include_path=[str(KERNELS)],
        compiler_directives={
            "language_level": 3,
            "boundscheck": BOUNDS_CHECKS,
            "initializedcheck": BOUNDS_CHECKS,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
)
