# Corpora, the lexicon, data directories and the language model.
#
# The user's files are not rule inputs, because their paths may change. A digest of each is a parameter instead.
# Whatever holds the user's text is a function: in a plain parameter, Snakemake takes braces for wildcards.

inputs = plan.inputs
first_set = plan.sets[inputs.first_set]
lm_source = inputs.lm or inputs.lm_text

if inputs.corpus:

    rule prepare_corpus:
        output:
            directory(f"data/{inputs.corpus}"),
        log:
            "exp/log/prepare_corpus.log",
        threads: 1
        resources:
            mem_mb=plan.need(1000, 4, whole=True),
            runtime=plan.need(30, 0.1, whole=True),
        params:
            code=plan.code(inputs.script),
            flags=lambda wildcards: plan.flags(inputs.script),
            digest=lambda wildcards: plan.given.corpus_digest(inputs.source),
            source=lambda wildcards, output: plan.given.corpus_arguments(),
        shell:
            stage("{inputs.script}", "{params.flags:q} {params.source} {output}", "local")


rule prepare_lang:
    input:
        inputs.made(inputs.lexicon) or inputs.made(first_set.source),
    output:
        directory("exp/lang"),
    log:
        "exp/log/prepare_lang.log",
    priority: 10
    threads: 1
    resources:
        mem_mb=plan.need(1000, 4, whole=True),
        runtime=plan.need(10, 0.5, whole=True),
    params:
        code=plan.code("prepare_lang"),
        flags=lambda wildcards: plan.flags("prepare_lang") + ["--from-transcripts"] * (not inputs.lexicon),
        limits=lambda wildcards, output: plan.given.limits(),
        digest=lambda wildcards: plan.given.lexicon_digest(),
        source=lambda wildcards, output: plan.given.lexicon_arguments(),
    shell:
        stage("prepare_lang", "{params.flags:q} {params.limits} {params.source} {output}")


rule train_cutter:
    input:
        lang="exp/lang",
        made=inputs.made(first_set.source),
        encoder=plan.cutting_encoder(),
    output:
        directory("exp/cutting/model"),
    log:
        "exp/log/train_cutter.log",
    threads: 4
    resources:
        mem_mb=plan.need(3000),
        runtime=plan.need(60),
    params:
        code=plan.code("train_cutter"),
        limits=lambda wildcards, output: plan.given.limits(),
        flags=lambda wildcards: plan.flags("train_cutter"),
        encoder=lambda wildcards, input: each("encoder", input.encoder),
        digest=lambda wildcards: plan.given.corpus_digest(first_set.source),
        source=lambda wildcards, output: plan.given.data_arguments(inputs.first_set),
    shell:
        stage(
            "train_cutter",
            "--threads {threads} {params.flags:q} {params.limits} {params.encoder} {input.lang} {params.source} {output}",
        )


rule cut_recordings:
    input:
        lang="exp/lang",
        model="exp/cutting/model",
        encoder=plan.cutting_encoder(),
    output:
        directory("exp/cutting/{shard}"),
    log:
        "exp/log/cut_recordings/{shard}.log",
    threads: plan.shard_threads
    resources:
        mem_mb=plan.need(3000),
        runtime=plan.need(10, 5),
    params:
        code=plan.code("cut_recordings"),
        limits=lambda wildcards, output: plan.given.limits(),
        flags=lambda wildcards: plan.flags("cut_recordings")
        + [f"--shard={wildcards.shard}", f"--shards={len(plan.shards)}"],
        encoder=lambda wildcards, input: each("encoder", input.encoder),
        source=lambda wildcards, output: plan.given.data_arguments(inputs.first_set),
    shell:
        stage(
            "cut_recordings",
            "--threads {threads} {params.flags:q} {params.limits} {params.encoder} {input.lang} {input.model} {params.source} {output}",
        )


rule validate_data:
    input:
        lang="exp/lang",
        sentences=lambda wildcards: plan.sentences(wildcards.set),
        made=lambda wildcards: inputs.made(plan.sets[wildcards.set].source),
    output:
        directory("exp/data/{set}"),
    log:
        "exp/log/validate_data/{set}.log",
    wildcard_constraints:
        set=pattern(name for name in plan.sets if name not in plan.teachers),
    priority: 10
    threads: 1
    resources:
        mem_mb=plan.need(500, 4, whole=True),
        runtime=plan.need(10, 0.5, whole=True),
    params:
        code=plan.code("validate_data"),
        limits=lambda wildcards, output: plan.given.limits(),
        flags=lambda wildcards: plan.flags("validate_data") + [f"--part={plan.sets[wildcards.set].part}"],
        digest=lambda wildcards: plan.given.corpus_digest(plan.sets[wildcards.set].source)
        + plan.given.alignments_digest(wildcards.set),
        source=lambda wildcards, output: plan.given.data_arguments(wildcards.set),
        alignments=lambda wildcards, output: plan.given.alignments_argument(wildcards.set),
        sentences=lambda wildcards, input: each("sentences", input.sentences),
    shell:
        stage(
            "validate_data",
            "{params.flags:q} {params.limits} {params.alignments} {params.sentences} {input.lang} {params.source} {output}",
        )


rule split_data:
    input:
        "exp/data/{set}",
    output:
        directory("exp/shards/{set}"),
    log:
        "exp/log/split_data/{set}.log",
    threads: 1
    resources:
        mem_mb=plan.need(500, 4),
        runtime=plan.need(10, 0.01),
    params:
        code=plan.code("split_data"),
        flags=lambda wildcards: plan.flags("split_data"),
    shell:
        stage("split_data", "{params.flags:q} {input} {output}")


rule prepare_lm:
    input:
        lang="exp/lang",
        made=inputs.made(lm_source) if lm_source else "exp/data/train",
        dev=[] if plan.settings.get("vocabulary") == "closed" else ["exp/data/dev"],
        origin=["exp/origin"] if inputs.from_model and not lm_source else [],
    output:
        directory("exp/lm"),
    log:
        "exp/log/prepare_lm.log",
    priority: 10
    threads: 1
    resources:
        mem_mb=plan.need(700, per_lm_megabyte=4),
        runtime=plan.need(10, per_lm_megabyte=0.02),
    params:
        code=plan.code("prepare_lm"),
        flags=lambda wildcards: plan.flags("prepare_lm")
        + [f"--kind={'arpa' if inputs.lm else 'text' if lm_source else 'data'}"],
        digest=lambda wildcards: plan.given.digest(lm_source) + plan.given.digest(inputs.extra_text),
        extra=lambda wildcards, output: (
            f"--extra-text={plan.given.path(inputs.extra_text)}" if inputs.extra_text else ""
        ),
        source=lambda wildcards, output: plan.given.path(lm_source) if lm_source else "exp/data/train",
        origin=lambda wildcards, input: each("from-model", input.origin),
        dev=lambda wildcards, input: each("dev", input.dev),
    shell:
        stage(
            "prepare_lm",
            "{params.flags:q} {params.origin} {params.extra} {params.dev} {input.lang} {params.source} {output}",
        )


if inputs.rescore_lm:

    rule prepare_rescoring_lm:
        input:
            "exp/lang",
        output:
            directory("exp/lm.rescoring"),
        log:
            "exp/log/prepare_rescoring_lm.log",
        threads: 1
        resources:
            mem_mb=plan.need(700, per_rescoring_megabyte=4),
            runtime=plan.need(10, per_rescoring_megabyte=0.02),
        params:
            code=plan.code("prepare_lm"),
            flags=lambda wildcards: plan.flags("prepare_lm") + ["--guess-words=false", "--vocabulary=closed"],
            digest=lambda wildcards: plan.given.digest(inputs.rescore_lm),
            source=lambda wildcards, output: plan.given.path(inputs.rescore_lm),
        shell:
            stage("prepare_lm", "{params.flags:q} {input} {params.source} {output}")
