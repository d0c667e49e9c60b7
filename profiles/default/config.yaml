# Snakemake reads this for every run, and it overrides --profile. Keep what depends on a cluster out of it.
rerun-incomplete: true
scheduler: greedy
