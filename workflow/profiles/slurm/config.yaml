# Each rule asks for its own threads, memory and time, so there are no default-resources here:
# they would erase your account and partition. Add those when you run:
#   --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 50
retries: 2  # each retry doubles the memory and the time
latency-wait: 60
