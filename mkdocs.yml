site_name: LRPD
site_description: A covariance workbench for equity analysts
strict: true
use_directory_urls: false # So that site/index.html opens without a server.
hooks: [scripts/site_hooks.py]
extra_css: [site.css]
validation:
  omitted_files: warn
  anchors: warn
theme:
  name: material
  font: false # Web fonts would need a network.
  palette: { primary: white, accent: blue }
  features: [content.code.copy, navigation.sections, navigation.footer]
markdown_extensions:
  - attr_list
  - tables
  - toc: { permalink: true }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
nav:
  - Start:
      - Home: index.md
      - tutorial.md
      - recipes.md
      - glossary.md
      - dashboard.md
  - Your data:
      - downloads.md
      - files.md
      - holdings.md
      - data-checks.md
      - diagnostics.md
  - Your portfolio:
      - portfolio.md
      - factors.md
      - history.md
      - decisions.md
      - optimiser.md
  - The model:
      - forecast.md
      - backtest.md
      - paper.md
      - export.md
      - speed.md
  - Programming:
      - library.md
      - reference/python.md
      - reference/commands.md
      - development.md
