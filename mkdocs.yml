site_name: placement
site_description: Tells you where to put weather stations and other sensors.
strict: true
use_directory_urls: false
hooks: [tools/site_hooks.py]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, search.highlight]
extra_css: [style.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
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
            filters: ["!^_"]
            heading_level: 3
            line_length: 100
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            extensions: [tools/site_reference.py]

nav:
  - Home: index.md
  - Guides:
      - examples.md
      - guides/from-terrain.md
      - guides/from-weather.md
      - guides/audit-a-network.md
      - guides/from-records.md
      - guides/judge-proposals.md
      - guides/build-in-phases.md
      - guides/check-radio-links.md
      - guides/plan-with-gateways.md
      - guides/in-the-field.md
      - guides/compare-interpolators.md
      - guides/with-a-background.md
      - guides/for-frost.md
      - guides/read-a-report.md
      - trust.md
      - recipes.md
  - Topics:
      - Planning:
          - How a plan is made: planning.md
          - records.md
          - limits.md
          - budgets.md
          - zones.md
          - warnings.md
          - objectives.md
          - revising.md
          - clusters.md
      - Mapping: [maps.md, interpolators.md]
      - Other methods: [surveys.md, recovery.md, compression.md, tracking.md]
      - Measurements: [accuracy.md, performance.md]
  - Reference:
      - settings.md
      - commands.md
      - api.md
      - api-methods.md
      - inputs.md
      - tables.md
      - results.md
      - glossary.md
      - references.md
      - datasets.md
  - Notebooks:
      - Tutorials:
          - notebooks/plan-a-network.md
          - notebooks/plan-from-records.md
          - notebooks/compare-interpolators.md
          - notebooks/write-an-objective.md
      - Published studies, redone:
          - notebooks/network-design-study.md
          - notebooks/sparse-recovery.md
          - notebooks/virtual-sensors.md
          - notebooks/spline-tracking.md
          - notebooks/surveys.md
  - Development: [architecture.md, development.md]
