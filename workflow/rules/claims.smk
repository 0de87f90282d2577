# The ledger of the paper's claims, which sets the scenarios `published` and `physical` beside it.

COMPARED = ("published", "physical")


rule ledger:
    """Set each of the paper's claims beside the value that we compute."""
    input:
        unpack(ledger_tables),
    output:
        table=report(
            "results/claims.csv",
            caption="../report/claims.rst",
            category="Claims",
            labels={"table": "claims"},
        ),
    log:
        "results/logs/common/ledger.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=2,
    params:
        **step("study.claims.ledger:ledger"),
    shell:
        STEP


rule claims_page:
    """Write the ledger as a page."""
    input:
        claims="results/claims.csv",
    output:
        page="results/claims.md",
    log:
        "results/logs/common/claims_page.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=300,
        runtime=2,
    params:
        **step("study.claims.page:claims_page"),
    shell:
        STEP


rule claims:
    """The ledger and its page, if both scenarios are in the config."""
    input:
        rules.claims_page.output if settings.scenarios.keys() >= set(COMPARED) else [],
