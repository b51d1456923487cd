# The quick linters of `make lint`, on the files of a commit: `pre-commit install`.
# pre-commit installs them itself, at the versions of the `lint` extra in setup.cfg.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: python
        additional_dependencies: &linters
          - clang-format~=23.1.5
          - cpplint~=2.0.2
          - cython-lint~=0.22.1
          - ruff~=0.17.7
        types_or: [python, pyi]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: python
        additional_dependencies: *linters
        types_or: [python, pyi, markdown]
      - id: cython-lint
        name: cython-lint
        entry: cython-lint
        language: python
        additional_dependencies: *linters
        files: ^robust_planner/.*\.(pyx|pxd)$
      - id: clang-format
        name: clang-format
        entry: clang-format -i
        language: python
        additional_dependencies: *linters
        files: &cpp ^(benchmarks|plugin|test/plugin)/.*\.[ch]pp$
      - id: cpplint
        name: cpplint
        entry: cpplint --quiet
        language: python
        additional_dependencies: *linters
        files: *cpp
