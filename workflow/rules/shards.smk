# The jobs of each campaign that a stage declared with `campaign`.

for each in CAMPAIGNS:

    rule:
        name:
            f"{each.name}_shard"
        output:
            trials=f"results/common/shards/{each.name}/{{shard}}-of-{{shards}}.jsonl",
        log:
            f"results/logs/common/{each.name}/{{shard}}-of-{{shards}}.log",
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=each.mem_mb,
            runtime=each.runtime,
        params:
            **each.params,
            campaign=f"--campaign {each.name} --seed {settings.seed} --trials {each.trials}",
        shell:
            "chirptrack step {params.step} --settings {params.settings:q} --files {params.files:q}"
            " {params.campaign} --shard {wildcards.shard} {wildcards.shards} > {log:q} 2>&1"

    rule:
        name:
            each.name
        input:
            shards=[
                f"results/common/shards/{each.name}/{shard}-of-{each.shards}.jsonl"
                for shard in range(each.shards)
            ],
        output:
            table=table_path(each.name),
        log:
            f"results/logs/common/{each.name}.log",
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=300,
            runtime=2,
        params:
            **step("study.shards:gather_trials"),
        shell:
            STEP
