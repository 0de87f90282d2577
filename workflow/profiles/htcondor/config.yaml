# For a pool whose nodes share the submit node's file system, and so its Python environment.
executor: htcondor
jobs: 200
local-cores: 2  # for the tables and figures, which take seconds and stay on the submit node
latency-wait: 60  # s for an output to appear on a shared file system
retries: 1
keep-going: true
htcondor-jobdir: .snakemake/htcondor
default-resources:
  # The job's executable is the environment's Python, which finds its packages only where it is installed.
  htcondor_submit_transfer_executable: "False"
  htcondor_request_disk_mb: 1000  # for temporary files; results go to the shared file system
