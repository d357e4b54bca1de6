# Any scheduler with a submit command, through snakemake-executor-plugin-cluster-generic.
executor: cluster-generic
jobs: 200
retries: 2
latency-wait: 60
scheduler: greedy
show-failed-logs: true
# All but the cache of sources, which is in the home folder. A node may not see that.
shared-fs-usage: [persistence, input-output, software-deployment, sources, storage-local-copies]
# SGE. Your site may have another name than `smp` for its parallel environment.
cluster-generic-submit-cmd: >-
  qsub -terse -V -cwd -j y -o .snakemake -pe smp {threads}
  -l h_vmem=$(({resources.mem_mb} * 2 / {threads}))M -l h_rt=$(({resources.runtime} * 60))
cluster-generic-status-cmd: python -m dwell.workflow.job_status
cluster-generic-cancel-cmd: qdel
# For PBS, use this instead:
#   qsub -V -j oe -o .snakemake -l select=1:ncpus={threads}:mem={resources.mem_mb}mb
#   -l walltime=$(({resources.runtime} * 60))
