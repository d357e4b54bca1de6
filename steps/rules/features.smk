# What is computed from audio alone.


rule compute_features:
    input:
        lang="exp/lang",
        shards="exp/shards/{set}",
    output:
        directory("exp/features/{front_end}/{set}/{shard}"),
    log:
        "exp/log/compute_features/{front_end}.{set}.{shard}.log",
    threads: plan.shard_threads
    resources:
        mem_mb=plan.need(1000, 10),
        runtime=plan.need(10, 1),
    params:
        code=plan.code("compute_features"),
        limits=lambda wildcards, output: plan.given.limits(),
        flags=lambda wildcards: plan.flags("compute_features", plan.front_ends[wildcards.front_end]),
    shell:
        stage(
            "compute_features",
            "--threads {threads} {params.flags:q} {params.limits} {input.lang} {input.shards}/{wildcards.shard} {output}",
        )


rule compute_cmvn:
    input:
        "exp/features/{front_end}/{set}/{shard}",
    output:
        ark="exp/features/{front_end}/{set}/{shard}.cmvn.ark",
        scp="exp/features/{front_end}/{set}/{shard}.cmvn.scp",
    log:
        "exp/log/compute_cmvn/{front_end}.{set}.{shard}.log",
    threads: 1
    resources:
        mem_mb=plan.need(500, 10),
        runtime=plan.need(10, 0.1),
    params:
        code=plan.code("compute_cmvn"),
    shell:
        stage("compute_cmvn", "{input} {output.ark}")


rule detect_syllables:
    input:
        "exp/shards/{set}",
    output:
        directory("exp/syllables/{set}/{shard}"),
    log:
        "exp/log/detect_syllables/{set}.{shard}.log",
    threads: 1
    resources:
        mem_mb=plan.need(1000, 10),
        runtime=plan.need(10, 0.5),
    params:
        code=plan.code("detect_syllables"),
    shell:
        stage("detect_syllables", "{input}/{wildcards.shard} {output}")
