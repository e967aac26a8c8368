"""From TOML to a typed config, through the pipeline, to results and their writers."""
