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
  - Start:
      - start.md
  - Tasks:
      - new-domain.md
      - real-data.md
      - sources.md
      - e923.md
      - surfex.md
      - repair.md
      - compare-surfex.md
      - checking.md
      - fa-files.md
      - diagnose.md
      - verify.md
      - check-namelists.md
      - cluster.md
  - Understand:
      - clim-and-pgd.md
      - spectral-fit.md
      - steps.md
      - roughness.md
      - starter-data.md
      - surface-layer.md
      - scheme-experiments.md
  - Reference:
      - commands.md
      - settings.md
      - inputs.md
      - fields.md
      - data-sets.md
      - e923's keys: e923-keys.md
      - SURFEX's keys: surfex-keys.md
      - SURFEX's vegetation types: surfex-types.md
      - Results of diagnose: surface-results.md
      - Python functions: python.md
      - validation.md
      - performance.md
      - limits.md
      - architecture.md
