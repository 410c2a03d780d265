site_name: clim923
site_description: Monthly clim files for ALADIN, ALARO and AROME
# The built pages open from a folder, and fetch nothing. Their search needs `mkdocs serve`.
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css: [style.css]
markdown_extensions:
  - toc:
      permalink: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Clim files:
      - new-domain.md
      - build.md
      - sources.md
      - real-data.md
      - spectral-fit.md
      - e923.md
      - surfex.md
      - cluster.md
      - checking.md
      - fa-files.md
  - Surface layer:
      - diagnose.md
      - verify.md
      - check-namelists.md
      - surface-layer.md
      - scheme-experiments.md
  - Reference:
      - commands.md
      - settings.md
      - inputs.md
      - data-sets.md
      - fields.md
      - e923's keys: e923-keys.md
  - Background:
      - methods.md
      - validation.md
      - performance.md
      - limits.md
      - architecture.md
