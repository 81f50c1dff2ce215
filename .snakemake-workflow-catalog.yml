usage:
  mandatory-flags:
    desc: >-
      No flag is needed. The package fmra plans the jobs, so install it beside Snakemake first, with
      `pip install .` in a clone of the same version.
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
