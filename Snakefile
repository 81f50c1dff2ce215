# Reproduce "Functional Multi-Reference Alignment via Deconvolution". See docs/workflow.md.

from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

ROOT = Path(workflow.basedir)


configfile: ROOT / "config/paper.yaml"
configfile: ROOT / "config/claims.yaml"
configfile: ROOT / "config/extensions.yaml"
configfile: ROOT / "config/theory.yaml"


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/recover.smk"
include: "workflow/rules/measure.smk"
include: "workflow/rules/deconvolve.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/plot.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/recordings.smk"


rule all:
    default_target: True
    input:
        PLAN.targets["all"],
    localrule: True


rule extensions:
    input:
        PLAN.targets["extensions"],
    localrule: True


rule theory:
    input:
        PLAN.targets.get("theory", []),
    localrule: True
