# The jobs of each figure that a stage declared with `figure`.

for name, drawing in FIGURES.items():
    folder = "common" if name in COMMON_TABLES else "{scenario}"

    rule:
        name:
            f"draw_{name}"
        input:
            table=table_path(name),
        output:
            pdf=f"results/{folder}/figures/{name}.pdf",
            png=report(
                f"results/{folder}/figures/{name}.png",
                caption=str(CAPTIONS / f"{name}.rst"),
                category="Figures",
                subcategory=folder.replace("common", "all scenarios"),
                labels={"figure": name},
            ),
        log:
            f"results/logs/{folder}/draw_{name}.log",
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=400,
            runtime=2,
        params:
            **step(f"figures.{drawing}", "figures.style"),
        shell:
            STEP


rule copy_common_figure:
    """Put a figure that no scenario affects, and its table, beside a scenario's own."""
    input:
        table="results/common/tables/{name}.csv",
        pdf="results/common/figures/{name}.pdf",
        png="results/common/figures/{name}.png",
    output:
        table="results/{scenario}/tables/{name}.csv",
        pdf="results/{scenario}/figures/{name}.pdf",
        png="results/{scenario}/figures/{name}.png",
    log:
        "results/logs/{scenario}/copy_{name}.log",
    wildcard_constraints:
        name="|".join(sorted(COMMON_TABLES & FIGURES.keys())),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=50,
        runtime=1,
    shell:
        """
        exec >{log:q} 2>&1
        cp {input.table} {output.table}.part
        mv {output.table}.part {output.table}
        cp {input.pdf} {output.pdf}.part
        mv {output.pdf}.part {output.pdf}
        cp {input.png} {output.png}.part
        mv {output.png}.part {output.png}
        """


rule figures:
    input:
        expand(
            "results/{scenario}/figures/{name}.{kind}",
            scenario=settings.scenarios,
            name=FIGURES,
            kind=["pdf", "png"],
        ),
        expand("results/{scenario}/tables/{name}.csv", scenario=settings.scenarios, name=FIGURES),
