site_name: sinterkit
site_description: Fast, accurate quantum error correction decoders for sinter.
strict: true
use_directory_urls: false # so that the built site also opens from disk

theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another site

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - tutorial.md
  - Decoders:
      - decoders.md
      - cascade.md
      - frontier.md
      - libra.md
      - performance.md
  - Using them:
      - studies.md
      - low_rates.md
      - recorded_shots.md
      - devices.md
      - clusters.md
      - circuits.md
      - compare.md
      - audit.md
      - api.md
  - Reference:
      - reference.md
      - glossary.md
      - upgrading.md
  - Development:
      - contributing.md
      - benchmarks.md

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            members_order: source
