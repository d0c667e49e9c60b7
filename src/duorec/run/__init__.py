"""The one pipeline, and what runs it: this process, several processes, or Snakemake."""
