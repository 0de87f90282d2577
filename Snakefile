# The study of arXiv:2309.15808. See docs/study.md.


configfile: f"{workflow.basedir}/config.yaml"


report: "workflow/report/study.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/banks.smk"
include: "workflow/rules/forecasts.smk"
include: "workflow/rules/campaigns.smk"
include: "workflow/rules/alerts.smk"
include: "workflow/rules/claims.smk"
include: "workflow/rules/datasets.smk"
# These come last, as they complete what the stages declare.
include: "workflow/rules/shards.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/htcondor.smk"


rule all:
    default_target: True
    input:
        rules.tables.input,
        rules.figures.input,
        rules.claims.input,
        rules.datasets.input,
