# For PBS, SGE, LSF and others. Give your scheduler's submit command when you run, such as
#   --cluster-generic-submit-cmd "bsub -n {threads} -M {resources.mem_mb}MB -W {resources.runtime}"
executor: cluster-generic
jobs: 50
retries: 2  # each retry doubles the memory and the time
latency-wait: 60
