# Your own settings. They are merged, key by key, over the other files of the workflow's config/.
# README.md, beside this file, lists every key.

# results: results
# seeds: 20
# only: [overview, error_vs_n]

signals: {}
shift_laws: {}
noises: {}
experiments: {}
