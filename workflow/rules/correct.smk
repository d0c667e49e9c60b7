# These rules need the families and the species tree. They make the corrected families, shard by shard.
rule compile_kernels:
    """Compile the method's code once, so that the other jobs only load it."""
    output:
        FILES.kernels,
    log:
        f"{LOGS}/compile_kernels.log",
    benchmark:
        f"{BENCHMARKS}/compile_kernels.txt"
    conda:
        "../../envs/duorec.yaml"
    resources:
        mem_mb=needs(sizing.memory_mb, "compile_kernels"),
        runtime=needs(sizing.minutes, "compile_kernels"),
    params:
        run_step=run_step,
        settings=settings,
    shell:
        "{params.run_step:q} compile_kernels --out {output:q}" " --settings {params.settings:q} --log {log:q}"


rule split:
    """Survey every family once, deal the families into shards, and draw a sample to learn from."""
    input:
        PLAN.inputs_made_by_rules(),
    output:
        shards=[FILES.shard(number) for number in PLAN.shards],
        sample=FILES.sample,
        order=FILES.gene_order,
        survey=FILES.survey,
    log:
        f"{LOGS}/split.log",
    benchmark:
        f"{BENCHMARKS}/split.txt"
    conda:
        "../../envs/duorec.yaml"
    resources:
        mem_mb=needs(sizing.memory_mb, "split"),
        runtime=needs(sizing.minutes, "split"),
    params:
        run_step=run_step,
        settings=settings,
    shell:
        "{params.run_step:q} split"
        " --out-shards {output.shards:q} --out-sample {output.sample:q}"
        " --out-order {output.order:q} --out-survey {output.survey:q}"
        " --settings {params.settings:q} --log {log:q}"


rule read_gene_trees:
    """Read or build the gene trees of one shard. This runs only if the species tree is to be inferred from them."""
    input:
        shard=FILES.shard("{number}"),
        survey=FILES.survey,
        kernels=ancient(FILES.kernels),
    output:
        FILES.gene_trees("{number}"),
    log:
        f"{LOGS}/read_gene_trees_{{number}}.log",
    benchmark:
        f"{BENCHMARKS}/read_gene_trees_{{number}}.txt"
    conda:
        "../../envs/duorec.yaml"
    resources:
        mem_mb=needs(sizing.memory_mb, "read_gene_trees"),
        runtime=needs(sizing.minutes, "read_gene_trees"),
    params:
        run_step=run_step,
        settings=settings,
    shell:
        "{params.run_step:q} read_gene_trees"
        " --shard {input.shard:q} --survey {input.survey:q} --out {output:q}"
        " --settings {params.settings:q} --log {log:q}"


rule prepare_species:
    """Infer the species tree or check the given one, and fit the method's model to the sample."""
    input:
        sample=FILES.sample,
        order=FILES.gene_order,
        gene_trees=[FILES.gene_trees(number) for number in PLAN.shards if PLAN.local.placement.infers_species_tree],
        kernels=ancient(FILES.kernels),
    output:
        model=FILES.model,
    log:
        f"{LOGS}/prepare_species.log",
    benchmark:
        f"{BENCHMARKS}/prepare_species.txt"
    conda:
        "../../envs/duorec.yaml"
    threads: FIT_THREADS
    resources:
        mem_mb=needs(sizing.memory_mb, "prepare_species"),
        runtime=needs(sizing.minutes, "prepare_species"),
    params:
        run_step=run_step,
        settings=settings,
    shell:
        "{params.run_step:q} prepare_species"
        " --sample {input.sample:q} --order {input.order:q} --gene-trees {input.gene_trees:q}"
        " --threads {threads} --out {output.model:q}"
        " --settings {params.settings:q} --log {log:q}"


rule correct:
    """Correct the families of one shard."""
    input:
        shard=FILES.shard("{number}"),
        survey=FILES.survey,
        order=FILES.gene_order,
        model=FILES.model,
    output:
        outcomes=FILES.outcomes("{number}"),
    log:
        f"{LOGS}/correct_{{number}}.log",
    benchmark:
        f"{BENCHMARKS}/correct_{{number}}.txt"
    conda:
        "../../envs/duorec.yaml"
    resources:
        mem_mb=needs(sizing.memory_mb, "correct"),
        runtime=needs(sizing.minutes, "correct"),
    params:
        run_step=run_step,
        settings=settings,
    shell:
        "{params.run_step:q} correct"
        " --shard {input.shard:q} --number {wildcards.number} --survey {input.survey:q} --model {input.model:q}"
        " --order {input.order:q} --out {output.outcomes:q}"
        " --settings {params.settings:q} --log {log:q}"
