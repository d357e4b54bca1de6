# Scores, the results table and the report.

earlier_results = EarlierResults(workflow, plan)


rule score_hypotheses:
    input:
        lang="exp/lang",
        data="exp/data/{set}",
        decode=expand("exp/{{system}}{{rescored}}/decode/{{set}}/{shard}", shard=plan.shards),
    output:
        directory("exp/{system}{rescored}/score/{set}"),
    log:
        "exp/log/score_hypotheses/{system}{rescored}.{set}.log",
    wildcard_constraints:
        rescored="(/rescored)?",
    threads: 1
    resources:
        mem_mb=plan.need(1000, 30),
        runtime=plan.need(10, 0.5),
    params:
        code=plan.code("score_hypotheses"),
        flags=lambda wildcards: plan.flags("score_hypotheses", plan.systems[wildcards.system])
        + ["--respell=true"] * ("folder" in plan.systems[wildcards.system]),
    shell:
        stage(
            "score_hypotheses",
            "--name {wildcards.system} {params.flags:q} {input.lang} {input.data} {input.decode} {output}",
        )


rule collect_results:
    input:
        plan.scores(),
        notes=plan.notes(),
    output:
        table="exp/results.tsv",
        skipped="exp/skipped.tsv",
        summary="exp/summary.txt",
    log:
        "exp/log/collect_results.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=plan.need(500, 4),
        runtime=plan.need(10, 0.02),
    params:
        code=plan.code("collect_results"),
        flags=lambda wildcards: plan.flags("collect_results"),
        rows=lambda wildcards: plan.result_rows(),
        earlier=lambda wildcards, output: earlier_results.arguments(),
        notes=lambda wildcards, input: each("notes", input.notes),
        seen=lambda wildcards, output: plan.given.seen_by_training(),
    shell:
        stage(
            "collect_results",
            "{params.flags:q} {params.rows:q} {params.earlier:q} {params.notes} {params.seen} {output.table}",
        )


rule make_report:
    input:
        table="exp/results.tsv",
    output:
        "exp/report.html",
    log:
        "exp/log/make_report.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=plan.need(1500),
        runtime=plan.need(10),
    params:
        code=plan.code("make_report"),
        sweeps=lambda wildcards: json.dumps(sweeps_among(plan.systems)),
    shell:
        stage("make_report", "--sweeps {params.sweeps:q} {input.table} {output}")
