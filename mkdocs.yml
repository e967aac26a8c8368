site_name: alchemcore
theme: readthedocs
strict: true
use_directory_urls: false
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Getting started: index.md
  - terms.md
  - Worked examples:
      - binding.md
      - hydration.md
      - series.md
      - Project folders: projects.md
      - Planning: planning.md
  - Using it:
      - cli.md
      - toml.md
      - python.md
      - porting.md
      - outputs.md
      - stages.md
      - campaigns.md
      - parallel.md
  - Input:
      - parsers.md
      - openmm.md
      - lammps.md
      - openfe.md
      - input.md
      - folders.md
      - preprocessing.md
  - Methods:
      - estimators.md
      - switching.md
      - atm.md
      - uncertainty.md
      - checks.md
  - Plugins:
      - architecture.md
      - plugin-tutorial.md
      - hooks.md
  - Reference:
      - data-model.md
      - api.md
      - differences.md
      - performance.md
markdown_extensions: [tables, fenced_code, toc]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_source: false
            show_root_toc_entry: false
            filters: ["!^_"]
