# Every target sets up what it needs, in a virtual environment in this folder. `make` lists them.

PYTHON ?= python3
# A command to run ROS processes under, such as one that cuts them off from the network.
RUN ?=
# More arguments for the target's program: make test ARGS="-k vcdp"
ARGS ?=
# The folder of outside test data. Some targets run in a copy of the project, so it is made absolute.
ifdef ROBUST_PLANNER_DATA
  override ROBUST_PLANNER_DATA := $(abspath $(ROBUST_PLANNER_DATA))
  export ROBUST_PLANNER_DATA
endif

EXTRAS := plot,replay,test
ifdef ROS_DISTRO
  # A sourced ROS 2 is used as it is. Its messages are compiled against the system's NumPy.
  VENV := .venv-$(ROS_DISTRO)
  VENV_OPTIONS := --system-site-packages
  PINS ?= numpy==$(shell $(PYTHON) -c "import numpy; print(numpy.__version__)")
else
  VENV := .venv
  ROS_EXTRAS := ,ros,rosidl
endif

PY := $(VENV)/bin/python
PIP := $(PY) -m pip install --quiet --disable-pip-version-check
BUILD_KERNELS := $(PY) setup.py --quiet build_ext --inplace
PYTEST = $(RUN) $(PY) -m pytest
# The ROS wheels set this in each Python process of theirs, and do nothing where it is set.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: help setup demo test lint docs test-quick test-slow test-nav2 test-worlds test-gazebo soak \
        test-sanitize test-oldest test-kilted benchmark benchmark-nav2 wheel clean

help:
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "make %-14s %s\n", $$1, $$2 }' Makefile

$(VENV)/.installed: setup.cfg package.xml
	$(PYTHON) -m venv $(VENV_OPTIONS) $(VENV)
	$(PIP) --upgrade setuptools wheel Cython $(BUILD_PINS)
	@echo "Compiling the kernels and installing the dependencies takes a few minutes, once."
	$(BUILD_KERNELS)
	$(PIP) --no-build-isolation --editable ".[$(EXTRAS)$(ROS_EXTRAS)]" $(PINS)
	@touch $@

$(VENV)/.extra-%: $(VENV)/.installed
	$(PIP) --no-build-isolation --editable ".[$*]" $(PINS)
	@touch $@

setup: $(VENV)/.installed ## install everything, and compile the kernels that have changed
	@$(BUILD_KERNELS)

demo: setup ## start the node, plan over DDS, and save demo.png
	$(RUN) $(PY) -m robust_planner.ros.demo $(ARGS)

# Which tests to run, in pytest's notation. An empty one means all.
MARKS ?= not slow
test: setup ## run the tests, but for the slow ones
	$(PYTEST) -m "$(MARKS)" $(ARGS)

# What every planner promises, in a few worlds; the public interface; and one file for each other
# layer but ROS.
QUICK := contract/test_promises contract/test_random_worlds body/test_known_paths \
  test_layers released/test_names released/test_da8d6d3_calls released/test_da8d6d3_subclasses \
  geometry/test_reeds_shepp grid/test_grid contract/test_last_check risk/test_reporting \
  contract/test_ends files/test_parameters tours/test_tours session/test_keeping \
  plugin/test_instance cli/test_plan replay/test_playing
test-quick: setup ## run a part of them that takes under a minute, and needs no ROS
	$(PY) -m pytest -m "not slow" --worlds 10 $(QUICK:%=test/%.py) $(ARGS)

test-slow: setup ## run the slow tests
	$(PYTEST) -m slow $(ARGS)

KERNELS = $(shell find robust_planner -name '*.pyx' -o -name '*.pxd')
CPP = $(shell find benchmarks plugin test/plugin -name '*.[ch]pp')
lint: $(VENV)/.extra-lint ## ruff on all Python, mypy on the source, and the Cython and C++ linters
	$(PY) -m ruff format --check .
	$(PY) -m ruff check .
	$(PY) -m mypy
	PATH="$(CURDIR)/$(VENV)/bin:$$PATH" cython-lint $(KERNELS)
	$(VENV)/bin/clang-format --dry-run --Werror $(CPP)
	$(PY) -m cpplint --quiet $(CPP)

# The site reads the source without importing it, so it needs no kernels and no ROS.
DOCS_VENV := .venv-docs
$(DOCS_VENV)/.installed: docs/requirements.txt
	$(PYTHON) -m venv $(DOCS_VENV)
	$(DOCS_VENV)/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	@touch $@

docs: $(DOCS_VENV)/.installed ## build the manual as a site, into build/site
	NO_MKDOCS_2_WARNING=1 $(DOCS_VENV)/bin/python -m mkdocs build --strict $(ARGS)

# Runs Python with the plugin built as a user builds it, and sourced. $(2) may set variables.
define with_the_plugin
	colcon --log-base build/nav2/log build --paths . \
	  --build-base build/nav2/build --install-base build/nav2/install
	. build/nav2/install/local_setup.sh && ROBUST_PLANNER_TEST_NAV2=1 $(2) $(RUN) $(PYTHON) $(1) $(ARGS)
endef
ifdef ROS_DISTRO
test-nav2: ## drive a simulated robot with the plugin, in the Nav2 of the sourced ROS 2
	$(call with_the_plugin,-m pytest test/nav2)
else
test-nav2: setup
	$(PYTEST) test/nav2 $(ARGS)
endif

BENCHMARK ?= plugin
# The checkout's own package would hide the installed one, and may have no compiled kernels.
INSTALLED_FIRST = PYTHONSAFEPATH=1 PYTHONPATH="$$PYTHONPATH:$(CURDIR)"
benchmark-nav2: ## time the plugin beside NavFn in the sourced Nav2; or BENCHMARK=servers, nav2_risk or drives
ifeq ($(BENCHMARK),drives)
	cmake -S benchmarks/drives/host -B build/nav2/drives -Wno-dev --log-level=WARNING
	cmake --build build/nav2/drives
endif
	$(call with_the_plugin,-m benchmarks.$(BENCHMARK),$(INSTALLED_FIRST))

test-worlds: setup ## hold every planner to its promises in 2,500 random worlds
	$(PYTEST) test/contract/test_random_worlds.py --worlds 2500 $(ARGS)

GAZEBO_ROOT ?= /var/tmp/robust-planner-gazebo
test-gazebo: setup ## drive a simulated robot along the node's paths; needs root
	sh test/gazebo/install.sh $(GAZEBO_ROOT)
	GAZEBO_ROOT=$(GAZEBO_ROOT) $(PYTEST) test/gazebo $(ARGS)

soak: setup ## load the node for ten minutes
	$(RUN) $(PY) -m test.ros.soak $(ARGS)

benchmark: setup $(VENV)/.extra-bench ## time the planners and their peers; ARGS=FOLDER for other maps
	$(PY) -m benchmarks.planners $(ARGS)

wheel: $(VENV)/.extra-wheel ## build a wheel that installs with no compiler, into dist/
	rm -rf build/wheel
	$(PY) -m build --outdir build/wheel
	PATH="$(CURDIR)/$(VENV)/bin:$$PATH" auditwheel repair --wheel-dir dist build/wheel/*.whl
	cp build/wheel/*.tar.gz dist

# The next three targets compile the kernels in other ways, so each works on a copy of the project.
COPIED := $(filter-out build dist install log %.egg-info,$(wildcard * .github .pre-commit-config.yaml))
define test_a_copy
	@mkdir -p build/$@/checkout
	@cd build/$@/checkout && find . \( -name '.venv*' -o -name '*.egg-info' \) -prune \
	  -o -type f ! -name '*.so' -exec rm {} +
	@tar -c --exclude='*.so' --exclude=__pycache__ $(COPIED) | tar -x -C build/$@/checkout
	$(MAKE) -C build/$@/checkout test MARKS= ROBUST_PLANNER_DATA="$(ROBUST_PLANNER_DATA)" $(1)
endef
WITHOUT_ROS := ROS_DISTRO= AMENT_PREFIX_PATH= PYTHONPATH= LD_LIBRARY_PATH=

# Python itself is not built with the sanitizer, so it is loaded first. A failed bounds check in a
# kernel can't raise, and reaches pytest as a warning.
SANITIZED = env PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
  LD_PRELOAD=$(shell $(CXX) -print-file-name=libasan.so):$(shell $(CXX) -print-file-name=libstdc++.so) \
  PYTEST_ADDOPTS='--capture=sys -W error::pytest.PytestUnraisableExceptionWarning'
test-sanitize: ## run the tests with bounds checks and AddressSanitizer in the kernels
	$(call test_a_copy,ROBUST_PLANNER_SANITIZE=1 RUN="$(RUN) $(SANITIZED)")

PYTHON_OLDEST ?= python3.10
OLDEST_BUILD := setuptools==59.6.0 wheel==0.37.1 Cython==0.29.28
OLDEST := numpy==1.21.5 scipy==1.8.0 Pillow==9.0.1 PyYAML==5.4.1 \
  matplotlib==3.5.1 pyparsing==2.4.7 pytest==6.2.5
test-oldest: ## run the tests on Python 3.10 with Ubuntu 22.04's libraries, as on Humble
	$(call test_a_copy,$(WITHOUT_ROS) PYTHON=$(PYTHON_OLDEST) BUILD_PINS="$(OLDEST_BUILD)" PINS="$(OLDEST)")

PYTHON_KILTED ?= python3.12
KILTED_BUILD := setuptools==68.1.2 wheel==0.42.0 Cython==3.0.8
KILTED = numpy==1.26.4 scipy==1.11.4 catkin_pkg ros-kilted-ament-cmake-ros-core \
  $(shell sed -n '/python-cmake-module/d; s/^ *ros-jazzy-\(.*\)/"ros-kilted-\1"/p' setup.cfg)
test-kilted: ## run the tests on Kilted's rclpy, with Ubuntu 24.04's libraries
	$(call test_a_copy,$(WITHOUT_ROS) PYTHON=$(PYTHON_KILTED) ROS_EXTRAS= BUILD_PINS="$(KILTED_BUILD)" PINS='$(KILTED)')

clean: ## remove the environments and all that was built
	rm -rf .venv .venv-* build dist *.egg-info demo.png
	find robust_planner -name '*.so' -delete
