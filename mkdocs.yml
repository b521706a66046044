site_name: Treeshift
site_description: Train and run transition-based parsers in PyTorch
strict: true  # a broken link or anchor fails the build
use_directory_urls: false  # so that the pages can also be opened as files
exclude_docs: |
  *.py
  __pycache__/

theme:
  variant: classic
  font: false
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
  palette: {primary: blue grey}
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search:
      separator: '[\s\-.,=()]+'  # so that max_epochs finds trainer.max_epochs=30

nav:
  - Start:
      - index.md
      - installing.md
  - Tutorial: tutorial.md
  - Concepts: concepts.md
  - Guides:
      - Train:
          - presets.md
          - training.md
          - runs.md
          - methods.md
          - pretrained.md
          - small-treebanks.md
          - distilling.md
          - reuse.md
          - devices.md
      - Parse:
          - python.md
          - raw-text.md
          - enhanced.md
          - confidence.md
          - constraints.md
          - tables.md
          - speed.md
          - serving.md
          - deploying.md
      - Research:
          - evaluation.md
          - recipes.md
          - incremental.md
          - annotating.md
          - extending.md
          - papers.md
          - grammars.md
  - Reference:
      - commands.md
      - api.md
      - api-parts.md
      - systems.md
      - features.md
      - data.md
      - scores.md
      - architecture.md
  - Benchmarks:
      - benchmarks.md
      - benchmarks-accuracy.md
      - benchmarks-speed.md
      - benchmarks-incremental.md
      - benchmarks-papers.md
  - Changelog: changelog.md
