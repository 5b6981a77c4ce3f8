usage:
  mandatory-flags:
    desc: Install Subtyper into Snakemake's environment first (pip install . in its repository).
    flags:
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
