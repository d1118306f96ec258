# Runs the linters before each commit. To turn it on: pip install pre-commit, then pre-commit install
#
# The hooks go through tools/dev.py, so they use the versions that pyproject.toml pins, in .venv.
# "language: python" only provides a command named python, which not every system has.
repos:
  - repo: local
    hooks:
      - &linter
        id: ruff-check
        name: ruff check
        entry: python tools/dev.py lint ruff
        language: python
        files: (\.pyi?|^pyproject\.toml)$
        pass_filenames: false
      - <<: *linter
        id: ruff-format
        name: ruff format
        entry: python tools/dev.py lint format
        files: (\.pyi?|\.md|^pyproject\.toml)$
      - <<: *linter
        id: mypy
        name: mypy
        entry: python tools/dev.py lint mypy
      - <<: *linter
        id: import-linter
        name: import-linter
        entry: python tools/dev.py lint imports
