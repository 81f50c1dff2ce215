# The manual as a site: `make docs`. docs/site/hooks.py adds the pages that lie outside docs/.
site_name: fmra
site_description: Recover a signal from many noisy copies with unknown shifts

nav:
  - Start:
      - Overview: index.md
      - your-data.md
  - Examples:
      - A heartbeat: example-heartbeat.md
      - Events without markers: example-events.md
      - A dim movie: example-movie.md
  - Guides:
      - events.md
      - components.md
      - conditions.md
      - recordings.md
      - Replicated measurements: deconvolution.md
  - Reference:
      - command.md
      - library.md
      - options.md
      - formats.md
      - results.md
      - simulation.md
  - Explanation:
      - method.md
      - accuracy.md
      - speed.md
  - The paper, and your own studies:
      - reproduction.md
      - theory.md
      - comparison.md
      - workflow.md
      - config.md
      - cluster.md
  - The project:
      - changelog.md
      - contributing.md

exclude_docs: |
  site/*.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  # The theme's own fonts would come from the network.
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

extra_css: [site/manual.css]
extra:
  # With a script of this name, the plugin `offline` does not load its own from the network.
  polyfills: [site/iframe-worker.js]

hooks: [docs/site/hooks.py]

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            line_length: 88
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
  - toc:
      permalink: true
      toc_depth: 3
      # As GitHub makes its anchors, so that a link that is checked here works there too.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
