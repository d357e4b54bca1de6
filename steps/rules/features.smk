# What is computed from audio alone.


rule compute_features:
    input:
        lang="exp/lang",
        like=lambda wildcards: plan.front_ends[wildcards.front_end].get("like", []),
        shards="exp/shards/{set}",
    output:
        directory("exp/features/{front_end}/{set}/{shard}"),
    log:
        "exp/log/compute_features/{front_end}.{set}.{shard}.log",
    wildcard_constraints:
        front_end=plan.front_ends_that(are_encoded=False),
    threads: plan.shard_threads
    resources:
        mem_mb=plan.need(1000, 10),
        runtime=plan.need(10, 1),
    params:
        code=plan.code("compute_features"),
        limits=lambda wildcards, output: plan.given.limits(),
        flags=lambda wildcards: plan.flags("compute_features", plan.front_ends[wildcards.front_end]),
        sounds=lambda wildcards: plan.given.sounds_digest(plan.front_ends[wildcards.front_end]),
        rough=lambda wildcards, output: plan.given.rough_arguments(plan.front_ends[wildcards.front_end], wildcards.set),
        like=lambda wildcards, input: each("like", input.like),
    shell:
        stage(
            "compute_features",
            "--threads {threads} {params.flags:q} {params.like} {params.limits} {params.rough} {input.lang} {input.shards}/{wildcards.shard} {output}",
        )


rule prepare_encoder:
    output:
        directory("exp/encoder"),
    log:
        "exp/log/prepare_encoder.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=plan.need(2000),
        runtime=plan.need(10),
    params:
        code=plan.code("prepare_encoder"),
        flags=lambda wildcards: plan.flags("prepare_encoder") + ["--new-language"] * plan.learns_a_new_language,
        digest=lambda wildcards: plan.given.encoder_digest(),
        source=lambda wildcards, output: plan.given.encoder_argument(),
    shell:
        stage("prepare_encoder", "{params.flags:q} {params.source} {output}")


rule encode_audio:
    input:
        encoder="exp/encoder",
        shards="exp/shards/{set}",
    output:
        directory("exp/features/{front_end}/{set}/{shard}"),
    log:
        "exp/log/encode_audio/{front_end}.{set}.{shard}.log",
    wildcard_constraints:
        front_end=plan.front_ends_that(are_encoded=True),
    threads: plan.shard_threads
    resources:
        mem_mb=plan.need(2500, 10),
        runtime=plan.need(15, 10),
    params:
        code=plan.code("encode_audio"),
        limits=lambda wildcards, output: plan.given.limits(),
        flags=lambda wildcards: plan.flags("encode_audio", plan.front_ends[wildcards.front_end]),
        sounds=lambda wildcards: plan.given.sounds_digest(plan.front_ends[wildcards.front_end]),
        rough=lambda wildcards, output: plan.given.rough_arguments(plan.front_ends[wildcards.front_end], wildcards.set),
        index="exp/encoded/{front_end}.{set}.{shard}.scp",
    shell:
        stage(
            "encode_audio",
            "--threads {threads} {params.flags:q} {params.limits} {params.rough} --index {params.index} --stamp={params.code}{params.sounds} {input.encoder} {input.shards}/{wildcards.shard} {output}",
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
