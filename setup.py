"""Compiles the Cython kernels and installs the ROS package's files. The rest is in setup.cfg.

colcon reads this script's output, so it prints nothing unless a build fails.
"""

import io
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stderr
from pathlib import Path
from xml.etree import ElementTree as ET

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

PACKAGE = "robust_planner"
SANITIZE = os.environ.get("ROBUST_PLANNER_SANITIZE") == "1"

# Python checks each argument before a kernel sees it. `make test-sanitize` holds it to that.
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": SANITIZE,
    "initializedcheck": SANITIZE,
    "wraparound": False,
    "cdivision": True,
    # Each of these would add code to every module, to speed up or inspect calls that are rare.
    "auto_pickle": False,
    "binding": False,
    "optimize.unpack_method_calls": False,
}
# The same goes for Cython's own copies of what Python does with integers, strings and globals.
MACROS = [
    ("CYTHON_USE_DICT_VERSIONS", "0"),
    ("CYTHON_USE_PYLONG_INTERNALS", "0"),
    ("CYTHON_USE_UNICODE_INTERNALS", "0"),
]
# Without fused multiply-adds, ARM rounds as x86 does. With no errno or traps to keep, more loops
# are vectorised, and no result changes. Warnings would be about generated code.
COMPILE_FLAGS = [
    "-O3",
    "-g0",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-ffp-contract=off",
    "-fvisibility=hidden",
    "-fwrapv",
    "-w",
]
LINK_FLAGS = []
if SANITIZE:
    LINK_FLAGS += ["-fsanitize=address"]
    COMPILE_FLAGS += ["-fsanitize=address", "-D_GLIBCXX_ASSERTIONS", "-O1", "-g1"]

# Every kernel begins with this. Parsing it once saves each of them half a second. Cython marks a
# module's import code as SMALL_CODE, and that runs only once, so it is not worth optimising.
PRELUDE = """
#define PY_SSIZE_T_CLEAN
#define CYTHON_SMALL_CODE __attribute__((cold, optimize("O0")))
#include <Python.h>
#include <algorithm>
#include <cmath>
#include <ios>
#include <stdexcept>
#include <vector>
"""
# For fewer kernels than this, precompiling the prelude takes longer than it saves.
WORTH_PRECOMPILING = 4


def kernel(source):
    """Return the extension for one .pyx file."""
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        language="c++",
        include_dirs=["."],
        define_macros=MACROS,
        extra_compile_args=COMPILE_FLAGS,
        extra_link_args=LINK_FLAGS,
    )


def inputs_of(source):
    """Return the files that a kernel is made from. A C++ header is named after its .pxd file."""
    from Cython.Build.Dependencies import create_dependency_tree

    files = [Path(each) for each in create_dependency_tree(quiet=True).all_dependencies(source)]
    headers = [each.with_suffix(".h") for each in files]
    return [Path("setup.py"), *files, *filter(Path.exists, headers)]


def translate(extension, target):
    """Turn Cython into C++. All kernels share this process, as Cython takes a second to start."""
    import Cython
    from Cython.Compiler.Main import CompilationOptions, compile_single

    directives = dict(DIRECTIVES)
    if not Cython.__version__.startswith("0."):
        # Cython 0.29 has no `noexcept`, and without it Cython 3 checks for errors after each call.
        directives["legacy_implicit_noexcept"] = True
    target.parent.mkdir(parents=True, exist_ok=True)
    options = CompilationOptions(
        cplus=True, include_path=["."], output_file=str(target), compiler_directives=directives
    )
    with redirect_stderr(io.StringIO()) as messages:
        result = compile_single(extension.sources[0], options, extension.name)
    if result.num_errors:
        lines = messages.getvalue().splitlines()
        sys.exit("\n".join(line for line in lines if "Implicit noexcept" not in line))


class BuildKernels(build_ext):
    """Builds the kernels that are out of date, on all cores, with no C++ left in the source."""

    def run(self):
        """Leave out what is up to date, whether it is built in place or in the build folder."""
        everything = self.extensions
        self.extensions = list(filter(self._is_stale, everything))
        super().run()
        self.extensions = everything

    def build_extensions(self):
        """Translate one kernel after another, and compile one a core or as --parallel says."""
        # After a build that failed, the build folder has kernels that were not yet copied.
        stale = list(filter(self._is_stale, self.extensions))
        prelude = self._write_prelude(precompile=len(stale) >= WORTH_PRECOMPILING)
        with ThreadPoolExecutor(self.parallel or os.cpu_count()) as pool:
            jobs = []
            for extension in stale:
                extension.extra_compile_args = [*COMPILE_FLAGS, "-include", str(prelude)]
                translated = Path(self.build_temp, f"{extension.name}.cpp")
                translate(extension, translated)
                jobs.append(pool.submit(self._compile, extension, translated))
            for job in jobs:
                job.result()

    def _write_prelude(self, *, precompile):
        """Return the header's path. The compiler looks for its precompiled form beside it."""
        header = Path(self.build_temp, "prelude.h")
        source, precompiled = header.with_suffix(".cpp"), header.with_suffix(".h.gch")
        header.parent.mkdir(parents=True, exist_ok=True)
        header.write_text(PRELUDE)
        precompiled.unlink(missing_ok=True)
        if precompile:
            source.write_text(PRELUDE)
            [made] = self.compiler.compile(
                [str(source)],
                output_dir=self.build_temp,
                macros=MACROS,
                extra_preargs=["-x", "c++-header"],
                extra_postargs=COMPILE_FLAGS,
            )
            Path(made).replace(precompiled)
        return header

    def _is_stale(self, extension):
        built = Path(self.get_ext_fullpath(extension.name))
        if self.force or not built.exists():
            return True
        newest = max(each.stat().st_mtime for each in inputs_of(extension.sources[0]))
        return built.stat().st_mtime < newest

    def _compile(self, extension, translated):
        sources, extension.sources = extension.sources, [str(translated)]
        self.build_extension(extension)
        extension.sources = sources


class BuildPackage(build_py):
    """Puts a copy of package.xml in the package, which reads its version there."""

    def run(self) -> None:
        """Copy it after the modules. An editable install has no such folder, and needs no copy."""
        super().run()
        if (folder := Path(self.build_lib, PACKAGE)).is_dir():
            self.copy_file("package.xml", str(folder))


def shared_files(*folders: str) -> list[tuple[str, list[str]]]:
    """Return the data_files entries that put these folders, whole, where ROS looks for them."""
    files = sorted(each for folder in folders for each in Path(folder).rglob("*"))
    return [
        (f"share/{PACKAGE}/{each.parent}", [str(each)])
        for each in files
        if each.is_file() and each.suffix != ".pyc"
    ]


setup(
    version=ET.parse("package.xml").findtext("version"),
    # Given in setup.cfg, this becomes an object that colcon can't read back.
    python_requires=">=3.10",
    ext_modules=[kernel(source) for source in sorted(Path(PACKAGE).rglob("*.pyx"))],
    cmdclass={"build_ext": BuildKernels, "build_py": BuildPackage},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        *shared_files("behavior_trees", "config", "launch"),
    ],
)
