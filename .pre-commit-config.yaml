# Through make, so that the tools are those that CI pins.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and the layers
        entry: make lint
        language: system
        pass_filenames: false
        files: \.(py|toml)$
