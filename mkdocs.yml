site_name: polarbench
strict: true
use_directory_urls: false  # so that the site also works from file://

# A theme of our own, since those that come with MkDocs cannot search from file://.
theme:
  name: null
  custom_dir: tools/docs/theme
  search_index_only: true
hooks:
  - tools/docs/hooks.py
watch: [README.md, tools/docs]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - attr_list
  - sane_lists
  - codehilite:
      guess_lang: false
  - toc:
      permalink: "#"

not_in_nav: /repository/
nav:
  - Start:
      - Home: index.md
      - Overview: repository/README.md
      - Tutorial: tutorial.md
  - Guides:
      - guides/comparing.md
      - guides/5g.md
      - guides/polar-baselines.md
      - guides/code-families.md
      - guides/short-codes.md
      - guides/own-codes.md
      - guides/rare-errors.md
      - guides/tuning.md
      - guides/suites.md
      - guides/long-runs.md
      - guides/figures.md
      - guides/plugins.md
      - guides/vector-layer.md
      - guides/library.md
      - guides/hardware.md
      - guides/regressions.md
      - guides/systems.md
  - Methods:
      - methods/statistics.md
      - methods/estimator.md
      - methods/bounds.md
      - methods/procedures.md
      - methods/accuracy.md
      - methods/performance.md
      - methods/paper.md
  - Reference:
      - reference/commands.md
      - reference/components.md
      - reference/python.md
      - reference/simd.md
      - reference/input-files.md
      - reference/suite-keys.md
      - reference/json.md
      - reference/result-files.md
  - Contributing:
      - architecture.md
