# What the jobs import, for `--sdm conda`. They take fmra itself from beside Snakemake.
channels:
  - conda-forge
dependencies:
  - python=3.13
  - click>=8.2
  - h5py>=3.11
  - jinja2>=3.1
  - matplotlib-base>=3.9
  - mrcfile>=1.5
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - pyyaml>=6
  - scikit-image>=0.23
  - scipy>=1.14
  - threadpoolctl>=3.5
  - tifffile>=2024.8.30
  - tqdm>=4.66
  - xarray>=2024.7
