# For a plugin in a repository of its own, with `"repo": "."` and no `repo_subdir` in asv.conf.json.
name: Regression gate

on: pull_request

permissions:
  contents: read

env:
  # Where pip finds polarbench. The `install_command` in asv.conf.json needs the same.
  POLARBENCH: git+https://github.com/OWNER/polarbench

jobs:
  gate:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install "polarbench[bench] @ $POLARBENCH"
      # This fails on "could not tell" too, which has the exit status 3.
      - run: polarbench gate HEAD^1 HEAD
