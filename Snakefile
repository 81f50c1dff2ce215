# Reproduce "Functional Multi-Reference Alignment via Deconvolution". See docs/workflow.md.

# The directive `include` would not take over the default target.
workflow.include("workflow/Snakefile", overwrite_default_target=True)
