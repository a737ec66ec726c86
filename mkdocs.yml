# `make docs` builds the manual into site/. Zensical reads this file.
# Paths are from the root of the checkout: see docs/tools/gather.py.
site_name: mmr2
use_directory_urls: false
docs_dir: build/docs

nav:
  - Home: README.md
  - Tutorial:
      - Install: docs/installing.md
      - From files to a result: docs/tutorial.md
      - The example data: data/README.md
      - Coming from other programs: docs/coming-from.md
      - Upgrading: docs/upgrading.md
  - How to:
      - Prepare the data:
          - Read my files: docs/inputs.md
          - Act on a warning: docs/checks.md
          - Analyse a field trial: docs/trials.md
          - Estimate kinship and structure: docs/relatedness.md
      - Choose a model:
          - Choose a correction: docs/model-choice.md
          - Fit several kinships: docs/kinships.md
      - Find markers and genes:
          - Scan and set a threshold: docs/scans.md
          - See what the hits explain: docs/hits.md
          - Find candidate genes: docs/genes.md
          - Fit several loci at once: docs/multi-locus.md
          - Test dominance and polyploid models: docs/gene-action.md
          - Test an interaction: docs/interaction.md
          - Scan traits together: docs/joint.md
          - Explore the report: docs/report.md
      - Predict:
          - Predict breeding values: docs/prediction.md
          - Judge a polygenic score: docs/scores.md
          - Estimate case-control heritability: docs/heritability.md
      - Run a big job:
          - Repeat and configure a run: docs/command.md
          - Scan many traits: docs/many-traits.md
          - Scan many individuals: docs/large-studies.md
  - Methods:
      - Models and statistics: docs/methods.md
      - Speed and memory: docs/performance.md
      - Worked results:
          - Overview: reports/README.md
          - Maize: reports/maize/README.md
          - Arabidopsis: reports/arabidopsis/README.md
          - Known genes: reports/genes/README.md
          - Potato: reports/potato/README.md
          - Heritability: reports/heritability/README.md
  - Reference:
      - Commands and options: reference/commands.md
      - Python in brief: docs/python.md
      - Python in full: reference/api.md
      - Input formats: docs/formats.md
      - Result files: docs/results.md
      - A guide to the code: CONTRIBUTING.md

theme:
  font: false  # Nothing is loaded from outside.
  features: [content.code.copy, navigation.sections, navigation.tabs, search.highlight, toc.follow]
extra_css: [site.css]

markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            # Not every parameter has a type in its docstring.
            docstring_options: { warnings: false }
            extensions: ["docs/tools/docstrings.py"]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            separate_signature: true
            show_source: false
            show_bases: false
            show_if_no_docstring: true
            show_attribute_values: false
            inherited_members: true
            merge_init_into_class: false
            filters: ["!^_"]
