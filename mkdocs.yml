site_name: Treeshift
site_description: Train and run transition-based parsers in PyTorch
strict: true
use_directory_urls: false  # so that the pages can also be opened as files
exclude_docs: |
  *.py
  __pycache__/

# Under `strict`, each of these warnings fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
  palette: {primary: blue grey}
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

hooks: [docs/command_reference.py]

plugins:
  - search:
      separator: '[\s\-.,=()]+'  # so that max_epochs finds trainer.max_epochs=30
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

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
          - distilling.md
          - reuse.md
          - devices.md
      - Parse:
          - python.md
          - raw-text.md
          - enhanced.md
          - confidence.md
          - constraints.md
          - speed.md
          - deploying.md
      - Research:
          - evaluation.md
          - recipes.md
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
      - benchmarks.md
