# Training, alignment and dwell statistics. With one shard a model trains in one job; with more, in blocks.

TRAINED_IN_ROUNDS = plan.trained_in("train_model")

if len(plan.shards) == 1:

    rule train_model:
        input:
            unpack(lambda wildcards: plan.files.training_inputs(wildcards.model)),
            lang="exp/lang",
        output:
            directory("exp/models/{model}"),
        log:
            "exp/log/train_model/{model}.log",
        wildcard_constraints:
            model=TRAINED_IN_ROUNDS,
        threads: 4
        resources:
            mem_mb=plan.need(1000, 20),
            runtime=plan.need(20, 10),
        params:
            code=lambda wildcards: plan.training_code("train_model", wildcards.model),
            flags=lambda wildcards: plan.flags("train_model", plan.models[wildcards.model]),
            start=lambda wildcards, input: each("source", input.source) + each("labels", input.labels),
        shell:
            stage(
                "train_model",
                "--threads {threads} {params.flags:q} {params.start} {input.lang} {input.features} {output}",
            )

else:

    rule init_model:
        input:
            unpack(lambda wildcards: plan.files.training_inputs(wildcards.model)),
            lang="exp/lang",
        output:
            temp(directory("exp/rounds/{model}/0")),
        log:
            "exp/log/init_model/{model}.log",
        wildcard_constraints:
            model=TRAINED_IN_ROUNDS,
        localrule: True
        threads: 1
        resources:
            mem_mb=plan.need(1000),
            runtime=plan.need(10, 0.01),
        params:
            code=lambda wildcards: plan.training_code("init_model", wildcards.model),
            flags=lambda wildcards: plan.flags("train_model", plan.models[wildcards.model]),
            start=lambda wildcards, input: each("source", input.source) + each("labels", input.labels),
        shell:
            stage("init_model", "{params.flags:q} {params.start} {input.lang} {input.features} {output}")

    rule accumulate_stats:
        input:
            unpack(lambda wildcards: plan.files.block_inputs(wildcards.model, int(wildcards.block), wildcards.shard)),
            lang="exp/lang",
        output:
            temp(directory("exp/rounds/{model}/{block}-stats/{shard}")),
        log:
            "exp/log/accumulate_stats/{model}.{block}.{shard}.log",
        threads: 1
        resources:
            mem_mb=plan.need(1500, 20),
            runtime=plan.need(10, 3),
        params:
            code=lambda wildcards: plan.training_code("accumulate_stats", wildcards.model),
            flags=lambda wildcards: plan.flags("train_model", plan.models[wildcards.model]),
            labels=lambda wildcards, input: each("labels", input.labels),
        shell:
            stage(
                "accumulate_stats",
                "--threads {threads} {params.flags:q} --block {wildcards.block} {params.labels} {input.lang} {input.model} {input.features} {output}",
            )

    rule update_model:
        input:
            unpack(lambda wildcards: plan.files.update_inputs(wildcards.model, int(wildcards.block) - 1)),
            lang="exp/lang",
        output:
            temp(directory("exp/rounds/{model}/{block}")),
        log:
            "exp/log/update_model/{model}.{block}.log",
        wildcard_constraints:
            model=TRAINED_IN_ROUNDS,
            block=r"[1-9]\d*",
        threads: 8
        resources:
            mem_mb=plan.need(1500, 10),
            runtime=plan.need(20, 0.5),
        params:
            code=lambda wildcards: plan.training_code("update_model", wildcards.model),
            flags=lambda wildcards: plan.flags("train_model", plan.models[wildcards.model]),
            features=lambda wildcards, input: each("features", input.features),
            block=lambda wildcards: int(wildcards.block) - 1,
        shell:
            stage(
                "update_model",
                "--threads {threads} {params.flags:q} --block {params.block} {params.features} {input.lang} {input.model} {input.stats} {output}",
            )

    # The last job has the name of the whole stage, so that the stage is rerun by that name on any number of shards.
    use rule update_model as train_model with:
        input:
            unpack(
                lambda wildcards: plan.files.update_inputs(
                    wildcards.model, plan.files.block_count(wildcards.model) - 1
                )
            ),
            lang="exp/lang",
        output:
            directory("exp/models/{model}"),
        log:
            "exp/log/update_model/{model}.last.log",
        wildcard_constraints:
            model=TRAINED_IN_ROUNDS,
        params:
            code=lambda wildcards: [
                plan.training_code(name, wildcards.model)
                for name in ("init_model", "accumulate_stats", "update_model")
            ],
            flags=lambda wildcards: plan.flags("train_model", plan.models[wildcards.model]),
            features=lambda wildcards, input: each("features", input.features),
            block=lambda wildcards: plan.files.block_count(wildcards.model) - 1,


rule train_aligner:
    input:
        unpack(lambda wildcards: plan.files.training_inputs(wildcards.model)),
        lang="exp/lang",
    output:
        directory("exp/models/{model}"),
    log:
        "exp/log/train_model/{model}.log",
    wildcard_constraints:
        model=plan.trained_in("train_aligner"),
    threads: 4
    resources:
        mem_mb=plan.need(2500),
        runtime=plan.need(20),
    params:
        code=lambda wildcards: plan.training_code("train_aligner", wildcards.model),
        flags=lambda wildcards: plan.flags("train_aligner", plan.models[wildcards.model]),
    shell:
        stage("train_aligner", "--threads {threads} {params.flags:q} {input.lang} {input.features} {output}")


rule align_data:
    input:
        lang="exp/lang",
        model="exp/models/{model}",
        features="exp/features/{front_end}/train/{shard}",
        cmvn="exp/features/{front_end}/train/{shard}.cmvn.ark",
    output:
        directory("exp/alignments/{model}/{front_end}/{shard}"),
    log:
        "exp/log/align_data/{model}.{front_end}.{shard}.log",
    threads: plan.shard_threads
    resources:
        mem_mb=plan.need(1000, 30),
        runtime=plan.need(10, 3),
    params:
        code=lambda wildcards: plan.training_code("align_data", wildcards.model),
        flags=lambda wildcards: plan.alignment_flags(wildcards.model),
    shell:
        stage("align_data", "--threads {threads} {params.flags} {input.lang} {input.model} {input.features} {output}")


rule partition_syllables:
    input:
        unpack(lambda wildcards: plan.files.partition_inputs(wildcards.model, wildcards.shard)),
        lang="exp/lang",
    output:
        directory("exp/partitions/{model}/{shard}"),
    log:
        "exp/log/partition_syllables/{model}.{shard}.log",
    threads: 1
    resources:
        mem_mb=plan.need(500, 20),
        runtime=plan.need(10, 0.2),
    params:
        code=lambda wildcards: plan.training_code("partition_syllables", wildcards.model),
        flags=lambda wildcards: plan.flags("partition_syllables", plan.models[wildcards.model]),
    shell:
        stage(
            "partition_syllables",
            "{params.flags:q} {input.lang} {input.source} {input.alignment} {input.features} {output}",
        )


rule estimate_durations:
    input:
        model="exp/models/{model}",
        labels=lambda wildcards: plan.files.dwell_labels(wildcards.model),
        searched=lambda wildcards: plan.files.searched_labels(wildcards.model),
    output:
        directory("exp/durations/{model}"),
    log:
        "exp/log/estimate_durations/{model}.log",
    threads: 1
    resources:
        mem_mb=plan.need(1500),
        runtime=plan.need(10, 0.02),
    params:
        code=plan.code("estimate_durations"),
        limits=lambda wildcards, output: plan.given.limits(),
        flags=plan.flags("estimate_durations"),
        searched=lambda wildcards, input: each("searched", input.searched),
    shell:
        stage(
            "estimate_durations",
            "{params.flags:q} {params.limits} {params.searched} {input.model} {input.labels} {output}",
        )
