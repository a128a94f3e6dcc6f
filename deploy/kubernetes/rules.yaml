# Settings for single series: see docs/reference/rules.md.
rules: []
