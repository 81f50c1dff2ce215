# For conda users: `conda env create -f environment.yml && conda activate fmra`.
# The versions are those that `make` installs, since both read requirements.txt.
name: fmra
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15
  - pip
  - pip:
      - --requirement requirements.txt
      - --editable .
