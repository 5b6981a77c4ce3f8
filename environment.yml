# The dependencies of pyproject.toml. Under --sdm conda, jobs take Subtyper from the workflow's src/.
name: subtyper
channels:
  - conda-forge
  - bioconda
dependencies:
  - python>=3.11
  - pip
  - anndata>=0.12
  - h5py>=3.11
  - jinja2>=3.1
  - markupsafe>=2.1
  - matplotlib-base>=3.9
  - numpy>=2.0
  - pandas>=2.2.2
  - pillow>=10
  - psutil>=5.9
  - pyarrow>=17
  - pydantic>=2.11
  - pydantic-core>=2.33
  - pyreadstat>=1.3.3
  - python-calamine>=0.3
  - pyyaml>=6
  - rdata>=1.1,<1.2
  - scipy>=1.14
  - snakemake>=9.27,<10
  - threadpoolctl>=3.5
  - xlsxwriter>=3.2
