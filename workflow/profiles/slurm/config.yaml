# Each rule declares its own threads, memory and runtime. Add your site's names with, for example,
#   --default-resources slurm_account=ACCOUNT slurm_partition=PARTITION
executor: slurm
jobs: 200
local-cores: 2  # for the tables and figures, which take seconds and stay on the submit node
latency-wait: 60  # s for an output to appear on a shared file system
retries: 1
keep-going: true
