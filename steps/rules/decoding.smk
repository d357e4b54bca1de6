# From a trained model to hypotheses.


rule make_graph:
    input:
        lang="exp/lang",
        lm="exp/lm",
        model="exp/models/{model}",
    output:
        directory("exp/graphs/{model}{variant}"),
    log:
        "exp/log/make_graph/{model}{variant}.log",
    wildcard_constraints:
        variant=r"(\.[\w-]+)?",
    threads: 1
    resources:
        mem_mb=plan.need(1000, per_lm_megabyte=1.5, per_graph_megabyte=70),
        runtime=plan.need(10, per_lm_megabyte=0.01, per_graph_megabyte=0.2),
    params:
        code=plan.code("make_graph"),
        flags=lambda wildcards: plan.flags("make_graph", plan.systems.get(wildcards.variant[1:])),
    shell:
        stage("make_graph", "{params.flags:q} {input.lang} {input.lm} {input.model} {output}")


rule tune_system:
    input:
        unpack(lambda wildcards: plan.files.decoding_inputs(wildcards.system, "dev")),
        lang="exp/lang",
        acoustic=lambda wildcards: f"exp/models/{plan.systems[wildcards.system]['model']}",
        durations=lambda wildcards: f"exp/durations/{plan.systems[wildcards.system]['model']}",
        graph=lambda wildcards: plan.graph(wildcards.system),
        data="exp/data/dev",
        train="exp/data/train",
        encoder=lambda wildcards: plan.encoder_of(wildcards.system),
    output:
        directory("exp/{system}/model"),
    log:
        "exp/log/tune_system/{system}.log",
    wildcard_constraints:
        system=plan.systems_that(are_given=False),
    threads: plan.shard_threads
    resources:
        mem_mb=plan.need(1500, per_lm_megabyte=0.5, per_graph_megabyte=20),
        runtime=plan.need(30),
    params:
        code=plan.code("tune_system"),
        flags=lambda wildcards: plan.flags("tune_system", plan.systems[wildcards.system]),
        encoder=lambda wildcards, input: each("origin" if inputs.from_model else "encoder", input.encoder),
        record=lambda wildcards, output: plan.record_arguments(wildcards.system),
        segments=lambda wildcards, input: each("segments", input.segments),
    shell:
        stage(
            "tune_system",
            "--threads {threads} {params.flags:q} {params.segments} {params.encoder} {params.record} --data {input.data} {input.lang} {input.acoustic} {input.durations} {input.graph} {input.features} {output}",
        )


rule decode_data:
    input:
        unpack(lambda wildcards: plan.files.decoding_inputs(wildcards.system, wildcards.set, wildcards.shard)),
        model="exp/{system}/model",
    output:
        directory("exp/{system}/decode/{set}/{shard}"),
    log:
        "exp/log/decode_data/{system}.{set}.{shard}.log",
    threads: plan.shard_threads
    resources:
        mem_mb=plan.need(1500, 100, per_lm_megabyte=0.5, per_graph_megabyte=20),
        runtime=plan.need(10, 15),
    params:
        code=plan.code("decode_data"),
        flags=lambda wildcards: plan.flags("decode_data", plan.systems[wildcards.system]),
        segments=lambda wildcards, input: each("segments", input.segments),
    shell:
        stage(
            "decode_data",
            "--threads {threads} {params.flags:q} {params.segments} {input.model} {input.features} {output}",
        )


rule rescore_lattices:
    input:
        model="exp/{system}/model",
        lm="exp/lm.rescoring",
        decode="exp/{system}/decode/{set}/{shard}",
    output:
        directory("exp/{system}/rescored/decode/{set}/{shard}"),
    log:
        "exp/log/rescore_lattices/{system}.{set}.{shard}.log",
    threads: 1
    resources:
        mem_mb=plan.need(1000, 200, per_lm_megabyte=0.5, per_rescoring_megabyte=0.5),
        runtime=plan.need(10, 5),
    params:
        code=plan.code("rescore_lattices"),
        flags=lambda wildcards: plan.flags("rescore_lattices", plan.systems[wildcards.system]),
    shell:
        stage("rescore_lattices", "{params.flags:q} {input.model} {input.lm} {input.decode} {output}")


rule decode_sequential:
    input:
        unpack(lambda wildcards: plan.files.decoding_inputs(wildcards.system, wildcards.set)),
        model="exp/{system}/model",
    output:
        directory("exp/{system}/sequential/{set}"),
    log:
        "exp/log/decode_sequential/{system}.{set}.log",
    threads: 1
    resources:
        mem_mb=plan.need(1500, 100),
        runtime=plan.need(10, 10),
    params:
        code=plan.code("decode_sequential"),
    shell:
        stage("decode_sequential", "{input.model} {input.features} {output}")


rule sequential:
    input:
        expand("exp/{system}/sequential/{set}", system=plan.systems, set=plan.scored),
