# SLURM, through snakemake-executor-plugin-slurm. Name an account and a partition with
#   --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 200
retries: 2
latency-wait: 60
scheduler: greedy
show-failed-logs: true
# All but the cache of sources, which is in the home folder. A node may not see that.
shared-fs-usage: [persistence, input-output, software-deployment, sources, storage-local-copies]
