"""Compiles the Cython kernels and installs the ROS package's files. The rest is in setup.cfg.

colcon reads this script's output, so it prints nothing unless a build fails.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = "robust_planner"
SANITIZE = os.environ.get("ROBUST_PLANNER_SANITIZE") == "1"

# Python checks each argument before a kernel sees it. `make test-sanitize` holds it to that.
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": SANITIZE,
    "initializedcheck": SANITIZE,
    "wraparound": False,
    "cdivision": True,
}
# Without fused multiply-adds, ARM rounds as x86 does. Warnings would be about generated code.
COMPILE_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-ffp-contract=off", "-fwrapv", "-w"]
LINK_FLAGS = []
if SANITIZE:
    LINK_FLAGS += ["-fsanitize=address"]
    COMPILE_FLAGS += ["-fsanitize=address", "-D_GLIBCXX_ASSERTIONS", "-O1", "-g1"]


def kernel(source):
    """Return the extension for one .pyx file."""
    included = [*Path(PACKAGE).rglob("*.pxd"), *source.parent.glob("*.pxi")]
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        depends=sorted(map(str, included)),
        language="c++",
        extra_compile_args=COMPILE_FLAGS,
        extra_link_args=LINK_FLAGS,
    )


def translate(source, target):
    """Turn Cython into C++, in a process of its own so that several can run at once."""
    import Cython

    directives = dict(DIRECTIVES)
    if not Cython.__version__.startswith("0."):
        # Cython 0.29 has no `noexcept`, and without it Cython 3 checks for errors after each call.
        directives["legacy_implicit_noexcept"] = True
    options = [f"-X{name}={value}" for name, value in directives.items()]
    target.parent.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "cython", "--cplus", "-I.", *options, source, "-o", target]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        lines = [line for line in done.stderr.splitlines() if "Implicit noexcept" not in line]
        sys.exit("\n".join(lines))


class BuildKernels(build_ext):
    """Builds the kernels that are out of date, on all cores, with no C++ left in the source."""

    def run(self):
        """Leave out what is up to date, whether it is built in place or in the build folder."""
        everything = self.extensions
        self.extensions = list(filter(self._is_stale, everything))
        super().run()
        self.extensions = everything

    def build_extensions(self):
        """Run a job a core, or as many as --parallel says."""
        with ThreadPoolExecutor(self.parallel or os.cpu_count()) as pool:
            # After a build that failed, the build folder has kernels that were not yet copied.
            list(pool.map(self._build, filter(self._is_stale, self.extensions)))

    def _is_stale(self, extension):
        built = Path(self.get_ext_fullpath(extension.name))
        inputs = map(Path, ["setup.py", *extension.sources, *extension.depends])
        newest = max(each.stat().st_mtime for each in inputs)
        return self.force or not built.exists() or built.stat().st_mtime < newest

    def _build(self, extension):
        sources, translated = extension.sources, Path(self.build_temp, f"{extension.name}.cpp")
        translate(sources[0], translated)
        extension.sources = [str(translated)]
        self.build_extension(extension)
        extension.sources = sources


def shared_folder(name):
    """Return the data_files entry that puts a folder where ROS looks for it."""
    files = sorted(str(each) for each in Path(name).glob("*.*") if each.is_file())
    return f"share/{PACKAGE}/{name}", files


setup(
    # Given in setup.cfg, this becomes an object that colcon can't read back.
    python_requires=">=3.10",
    ext_modules=[kernel(source) for source in sorted(Path(PACKAGE).rglob("*.pyx"))],
    cmdclass={"build_ext": BuildKernels},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        *map(shared_folder, ["behavior_trees", "config", "launch"]),
    ],
)
