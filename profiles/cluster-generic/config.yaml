# Needs the `cluster-generic` extra. Give your scheduler's command with --cluster-generic-submit-cmd,
# and the one that cancels its jobs with --cluster-generic-cancel-cmd.
# It may use {resources.mem_mb} and {resources.runtime} (minutes); docs/cluster.md has examples.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  sbatch --parsable --mem={resources.mem_mb} --time={resources.runtime} --output=results/logs/cluster-%j.log
cluster-generic-cancel-cmd: scancel
jobs: 50
retries: 2
latency-wait: 60
