# snakemake --profile profiles/slurm
# Add your site's account and partition, for example:
#   default-resources: {slurm_account: my_group, slurm_partition: short}
executor: slurm
jobs: 100
retries: 2 # each attempt asks for more memory and time
latency-wait: 60
local-cores: 2
# Fits take seconds, so they ride with their block, and four blocks share a one-core job.
cores: 1
groups: [simulate=block, fit=block, subject=subjects]
group-components: [block=4, subjects=16]
