# Needs the `slurm` extra. Give your site's names with
#   --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 50
retries: 2
latency-wait: 60
# squeue needs no accounting database, and most jobs here end within a minute.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
