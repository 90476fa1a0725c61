site_name: eegrec
strict: true
use_directory_urls: false
theme: { name: readthedocs, highlightjs: false }
extra_css: [tables.css]
validation: { omitted_files: warn, anchors: warn, absolute_links: warn, unrecognized_links: warn }
markdown_extensions:
  - tables
  - toc: # the anchors that GitHub makes
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_unknown_params: false, warnings: false }
            docstring_section_style: list
            members_order: alphabetical
            separate_signature: true
            show_bases: false
            show_source: false
nav:
  - index.md
  - Start:
      - first-run.md
      - tutorial.md
      - explore.md
      - terms.md
  - Your data:
      - recordings.md
      - cohorts.md
      - quality.md
      - scale.md
      - privacy.md
  - Features:
      - measures.md
      - own-features.md
      - spectrum.md
      - waveforms.md
  - Answers:
      - validation.md
      - cautions.md
      - patients-and-controls.md
      - statistics.md
      - questions.md
  - Reference:
      - commands.md
      - recipes.md
      - python.md
      - reference.md
      - methods.md
      - store.md
      - limits.md
  - Background:
      - eyes.md
      - migrating.md
      - calibration.md
      - benchmarks.md
      - development.md
