# The training corpus as it was given, aligned as `dwell align` would.


rule align_recordings:
    input:
        model="exp/{system}/model",
    output:
        directory("exp/{system}/aligning/{shard}"),
    log:
        "exp/log/align_recordings/{system}.{shard}.log",
    threads: plan.shard_threads
    resources:
        mem_mb=plan.need(3000),
        runtime=plan.need(10, 10),
    params:
        code=plan.code("align_recordings"),
        flags=lambda wildcards: plan.flags("align_recordings")
        + [f"--shard={wildcards.shard}", f"--shards={len(plan.shards)}"],
        digest=lambda wildcards: plan.given.corpus_digest(first_set.source),
        source=lambda wildcards, output: plan.given.data_arguments(inputs.first_set),
    shell:
        stage("align_recordings", "--threads {threads} {params.flags:q} {input.model} {params.source} {output}")


rule write_alignments:
    input:
        model="exp/{system}/model",
        shards=expand("exp/{{system}}/aligning/{shard}", shard=plan.shards),
    output:
        directory("exp/{system}/aligned"),
    log:
        "exp/log/write_alignments/{system}.log",
    threads: 1
    resources:
        mem_mb=plan.need(1500, 100, whole=True),
        runtime=plan.need(10, 0.5, whole=True),
    params:
        code=plan.code("write_alignments"),
        flags=lambda wildcards: plan.flags("align_recordings"),
        source=lambda wildcards, output: plan.given.data_arguments(inputs.first_set),
    shell:
        stage("write_alignments", "{params.flags:q} {input.model} {params.source} {input.shards} {output}")


rule aligned:
    input:
        expand("exp/{system}/aligned", system=plan.systems),
