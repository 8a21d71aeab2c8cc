site_name: skbreak
site_description: Find when the factor structure of a panel of time series changes.
theme:
  name: readthedocs
  highlightjs: false
nav:
  - Home: index.md
  - User guide: guide.md
  - Raw series: preparing.md
  - Events, drift and episodes: drift.md
  - Pipelines and tuning: pipelines.md
  - A p-value to publish: pvalues.md
  - Returns: returns.md
  - Monitoring: monitoring.md
  - Input: input.md
  - Limits: limits.md
  - Coming from other tools: migrating.md
  - Changelog: changelog.md
  - Method:
      - The paper's test: method/paper.md
      - Before the tests: method/preparation.md
      - Our tests: method/tests.md
      - The default search: method/search.md
      - Describing a break: method/description.md
      - Weights, covariances and the monitor: method/forecasts.md
      - Sources: method/sources.md
  - Accuracy: accuracy.md
  - Replication: replication.md
  - Performance: performance.md
  - API reference: api.md
  - Contributing: contributing.md
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            filters: ["!^_"]
