# The job of each table that a stage declared with `table_rule`.

for each in TABLE_RULES:
    common = each.name in COMMON_TABLES

    rule:
        name:
            each.name
        input:
            **{
                parameter: table_path(names) if isinstance(names, str) else list(map(table_path, names))
                for parameter, names in each.inputs.items()
            },
        output:
            table=common_table(each.name) if common else scenario_table(each.name),
        log:
            f"results/logs/{'common' if common else '{scenario}'}/{each.name}.log",
        localrule: each.local
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=each.mem_mb,
            runtime=each.runtime,
        params:
            **each.params,
        shell:
            STEP


rule tables:
    input:
        [table_path(each.name, scenario) for each in TABLE_RULES for scenario in settings.scenarios],
