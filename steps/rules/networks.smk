# Neural models. A convolutional network trains in one job, or on a large corpus in rounds of shards that are averaged.

NETWORKS = plan.trained_in("train_convolution")
CONVOLUTION_ARGUMENTS = "--threads {threads} {params.flags:q} {params.labels} {input.source} {input.features} {output}"


def previous_round(wildcards):
    return f"exp/rounds/{wildcards.model}/{int(wildcards.block) - 1}"


if not plan.averages_networks:

    rule train_convolution:
        input:
            unpack(lambda wildcards: plan.files.training_inputs(wildcards.model)),
        output:
            directory("exp/models/{model}"),
        log:
            "exp/log/train_model/{model}.log",
        wildcard_constraints:
            model=NETWORKS,
        threads: 4
        resources:
            mem_mb=plan.need(2500, 10),
            runtime=plan.need(30, 15),
        params:
            code=lambda wildcards: plan.training_code("train_convolution", wildcards.model),
            flags=lambda wildcards: plan.flags("train_convolution", plan.models[wildcards.model]),
            labels=lambda wildcards, input: each("labels", input.labels),
        shell:
            stage("train_convolution", CONVOLUTION_ARGUMENTS)

else:

    rule init_convolution:
        input:
            unpack(lambda wildcards: plan.files.training_inputs(wildcards.model)),
        output:
            temp(directory("exp/rounds/{model}/0")),
        log:
            "exp/log/init_model/{model}.log",
        wildcard_constraints:
            model=NETWORKS,
        threads: 1
        resources:
            mem_mb=plan.need(1000, 10),
            runtime=plan.need(10, 0.05),
        params:
            code=lambda wildcards: plan.training_code("train_convolution", wildcards.model),
            flags=lambda wildcards: plan.flags("train_convolution", plan.models[wildcards.model]),
            labels=lambda wildcards, input: each("labels", input.labels),
        shell:
            stage("train_convolution", "--round 0 " + CONVOLUTION_ARGUMENTS)

    rule train_convolution_shard:
        input:
            unpack(lambda wildcards: plan.files.training_inputs(wildcards.model, wildcards.shard)),
            start=previous_round,
        output:
            temp(directory("exp/rounds/{model}/{block}-shards/{shard}")),
        log:
            "exp/log/train_convolution/{model}.{block}.{shard}.log",
        threads: 1
        resources:
            mem_mb=plan.need(2500, 10),
            runtime=plan.need(15, 3),
        params:
            code=lambda wildcards: plan.training_code("train_convolution", wildcards.model),
            flags=lambda wildcards: plan.flags("train_convolution", plan.models[wildcards.model]),
            labels=lambda wildcards, input: each("labels", input.labels),
            rounds=lambda wildcards: [
                f"--rounds={plan.files.averaging_rounds(wildcards.model)}",
                f"--jobs={len(plan.shards)}",
            ],
        shell:
            stage(
                "train_convolution",
                "--start {input.start} --round {wildcards.block} {params.rounds} " + CONVOLUTION_ARGUMENTS,
            )

    rule average_networks:
        input:
            shards=expand("exp/rounds/{{model}}/{{block}}-shards/{shard}", shard=plan.shards),
            start=previous_round,
        output:
            temp(directory("exp/rounds/{model}/{block}")),
        log:
            "exp/log/average_networks/{model}.{block}.log",
        wildcard_constraints:
            model=NETWORKS,
            block=r"[1-9]\d*",
        localrule: True
        threads: 1
        resources:
            mem_mb=plan.need(1000),
            runtime=plan.need(10),
        params:
            code=plan.code("average_networks"),
            start=lambda wildcards, input: each("start", [input.start]),
        shell:
            stage("average_networks", "{params.start} {input.shards} {output}")

    use rule average_networks as train_convolution with:
        input:
            shards=lambda wildcards: [
                f"exp/rounds/{wildcards.model}/{plan.files.averaging_rounds(wildcards.model)}-shards/{shard}"
                for shard in plan.shards
            ],
        output:
            directory("exp/models/{model}"),
        log:
            "exp/log/average_networks/{model}.last.log",
        params:
            code=lambda wildcards: [
                plan.training_code(name, wildcards.model) for name in ("train_convolution", "average_networks")
            ],
            flags=lambda wildcards: plan.flags("train_convolution", plan.models[wildcards.model]),
            start=[],


rule combine_models:
    input:
        first=lambda wildcards: f"exp/models/{plan.models[wildcards.model]['source']}",
        second=lambda wildcards: f"exp/models/{plan.models[wildcards.model]['second_source']}",
    output:
        directory("exp/models/{model}"),
    log:
        "exp/log/combine_models/{model}.log",
    wildcard_constraints:
        model=plan.trained_in("combine_models"),
    localrule: True
    threads: 1
    resources:
        mem_mb=plan.need(1000),
        runtime=plan.need(10),
    params:
        code=plan.code("combine_models"),
        flags=lambda wildcards: plan.flags("combine_models", plan.models[wildcards.model]),
    shell:
        stage("combine_models", "{params.flags:q} {input.first} {input.second} {output}")


rule train_network:
    input:
        unpack(lambda wildcards: plan.files.training_inputs(wildcards.model)),
    output:
        directory("exp/models/{model}"),
    log:
        "exp/log/train_model/{model}.log",
    wildcard_constraints:
        model=plan.trained_in("train_network"),
    threads: 4
    resources:
        mem_mb=plan.need(2500, 30),
        runtime=plan.need(30, 30),
    params:
        code=lambda wildcards: plan.training_code("train_network", wildcards.model),
        flags=lambda wildcards: plan.flags("train_network", plan.models[wildcards.model]),
        labels=lambda wildcards, input: each("labels", input.labels),
    shell:
        stage("train_network", CONVOLUTION_ARGUMENTS)
