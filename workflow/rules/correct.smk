# Needs the trees and the species tree. Makes the corrected families, shard by shard.
rule compile_kernels:
    """Compile once, so that the shards only load."""
    output:
        FILES.kernels,
    log:
        f"{LOGS}/compile_kernels.log",
    conda:
        "../../envs/duorec.yaml"
    resources:
        mem_mb=needs(sizing.memory_mb, "compile_kernels"),
        runtime=needs(sizing.minutes, "compile_kernels"),
    params:
        command=step("compile_kernels"),
    shell:
        "{params.command:q} {log:q}"


rule split:
    """Deal the families into shards, and note what holds for all of them."""
    input:
        PLAN.awaited(),
    output:
        [FILES.shard(number) for number in PLAN.shards],
        FILES.sample,
        FILES.survey,
    log:
        f"{LOGS}/split.log",
    conda:
        "../../envs/duorec.yaml"
    resources:
        mem_mb=needs(sizing.memory_mb, "split"),
        runtime=needs(sizing.minutes, "split"),
    params:
        command=step("split"),
    shell:
        "{params.command:q} {log:q}"


rule prepare_species:
    """Check and prune the species tree. Let the method learn from a sample of the families."""
    input:
        FILES.survey,
        FILES.sample,
        ancient(FILES.kernels),
    output:
        FILES.model,
    log:
        f"{LOGS}/prepare_species.log",
    conda:
        "../../envs/duorec.yaml"
    threads: 8 if PLAN.local.builds_trees else PLAN.settings.chosen_method.fit_threads
    resources:
        mem_mb=needs(sizing.memory_mb, "prepare_species"),
        runtime=needs(sizing.minutes, "prepare_species"),
    params:
        command=step("prepare_species", threaded=True),
    shell:
        "{params.command:q} {log:q}"


rule correct:
    input:
        FILES.shard("{number}"),
        FILES.survey,
        FILES.model,
    output:
        FILES.outcomes("{number}"),
    log:
        f"{LOGS}/correct_{{number}}.log",
    conda:
        "../../envs/duorec.yaml"
    resources:
        mem_mb=needs(sizing.memory_mb, "correct"),
        runtime=needs(sizing.minutes, "correct"),
    params:
        command=step("correct"),
    shell:
        "{params.command:q} {log:q}"
