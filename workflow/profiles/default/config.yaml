# Snakemake reads profiles/default beside the Snakefile that it starts from, so there are two copies.
keep-going: true  # one bad cohort spares the others
rerun-incomplete: true  # a killed run resumes with the same command
nolock: true  # the workflow has its own lock, which ends with its process
scheduler: greedy  # the default spends longer on choosing than these few jobs gain
