# Models that were trained elsewhere, going on from a model, and speech that a model labels.


rule take_model:
    input:
        lambda wildcards: inputs.made(plan.lm_to_take(wildcards.system)),
    output:
        directory("exp/{system}/model"),
    log:
        "exp/log/take_model/{system}.log",
    wildcard_constraints:
        system=plan.systems_that(are_given=True),
    localrule: True
    threads: 1
    resources:
        mem_mb=plan.need(1500),
        runtime=plan.need(10),
    params:
        code=plan.code("take_model"),
        flags=lambda wildcards: plan.search_changes(wildcards.system),
        digest=lambda wildcards: plan.given.model_digest(plan.systems[wildcards.system]["folder"])
        + plan.given.digest(plan.lm_to_take(wildcards.system)),
        lm=lambda wildcards, output: plan.given.lm_arguments(plan.lm_to_take(wildcards.system)),
        source=lambda wildcards, output: shlex.quote(str(plan.systems[wildcards.system]["folder"])),
    shell:
        stage("take_model", "{params.flags:q} {params.lm} {params.source} {output}")


if inputs.from_model:

    rule take_origin:
        output:
            directory("exp/origin"),
        log:
            "exp/log/take_origin.log",
        localrule: True
        threads: 1
        resources:
            mem_mb=plan.need(1500),
            runtime=plan.need(10),
        params:
            code=plan.code("take_model"),
            digest=lambda wildcards: plan.given.model_digest(inputs.from_model.path),
            source=lambda wildcards, output: plan.given.path(inputs.from_model),
        shell:
            stage("take_model", "{params.source} {output}")


rule label_data:
    input:
        lambda wildcards: f"exp/{plan.teachers[wildcards.set]}/model",
    output:
        directory("exp/data/{set}"),
    log:
        "exp/log/label_data/{set}.log",
    wildcard_constraints:
        set=pattern(plan.teachers),
    threads: 4
    resources:
        mem_mb=plan.need(2000, 30, per_lm_megabyte=0.5, per_graph_megabyte=20),
        runtime=plan.need(10, 3),
    params:
        code=plan.code("label_data"),
        limits=lambda wildcards, output: plan.given.limits(),
        flags=lambda wildcards: plan.flags("label_data"),
        digest=lambda wildcards: plan.given.corpus_digest(inputs.untranscribed),
        source=lambda wildcards, output: plan.given.data_arguments(wildcards.set),
    shell:
        stage("label_data", "--threads {threads} {params.flags:q} {params.limits} {input} {params.source} {output}")


rule continue_training:
    input:
        unpack(lambda wildcards: plan.files.continuing_inputs(wildcards.model)),
        lang="exp/lang",
    output:
        directory("exp/models/{model}"),
    log:
        "exp/log/train_model/{model}.log",
    wildcard_constraints:
        model=plan.trained_in("continue_training"),
    threads: 4
    resources:
        mem_mb=plan.need(3000, 30),
        runtime=lambda wildcards, attempt: round(30 * attempt * (1 + sum(map(plan.need.hours, plan.sets)))),
    params:
        code=lambda wildcards: plan.training_code("continue_training", wildcards.model),
        flags=lambda wildcards: plan.flags("continue_training", plan.models[wildcards.model]),
        labelled=lambda wildcards, input: each("model-labelled", input.labelled),
    shell:
        stage(
            "continue_training",
            "--threads {threads} {params.flags:q} {params.labelled} {input.lang} {input.source} {input.features} {output}",
        )
