"""Users' files in, the model out: text, YAML, tables, benchmarks and faults."""
