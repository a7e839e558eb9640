site_name: offshore-temoa
site_description: The cost at which a Temoa power system builds an offshore portfolio
use_directory_urls: false  # so that the site also opens from a folder
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_hooks.py]
extra_css: [site.css]

theme:
  name: material
  font: false  # the fonts would come from another host
  features: [content.code.copy, navigation.footer]

markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.superfences:
      custom_fences: [{ name: math, class: math }]

# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - What it does: README.md
  - Tutorial:
      - tutorial/first-study.md
      - tutorial/notebook.md
  - Concepts:
      - concepts/sites-and-costs.md
      - concepts/portfolios.md
      - concepts/break-even.md
      - concepts/gap.md
      - concepts/system-value.md
      - concepts/special-models.md
      - concepts/glossary.md
  - Reading the results:
      - results/reading.md
      - results/statuses.md
      - results/warnings.md
  - How to:
      - how-to/own-model.md
      - how-to/resource-data.md
      - how-to/devices.md
      - how-to/policy-suite.md
      - how-to/cluster.md
      - how-to/troubleshooting.md
  - Reference:
      - reference/study.md
      - reference/levers.md
      - reference/devices.md
      - reference/input-files.md
      - reference/databases.md
      - reference/outputs.md
      - reference/commands.md
      - reference/python.md
  - Validation and limits:
      - validation/limits.md
      - validation/papers.md
      - validation/built-in-systems.md
  - Performance: performance.md
  - Development:
      - development/architecture.md
      - CONTRIBUTING.md
