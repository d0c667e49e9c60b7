# These rules need the outcomes of every shard. They make the files in results/.
# Snakemake deletes a job's old outputs before the job starts. So the new results are made aside, and the one job that
# replaces the earlier results only has to link the new ones into place.
rule aggregate:
    """Merge the shards into the trees and tables of the run, Table 1 among them."""
    input:
        outcomes=[FILES.outcomes(number) for number in PLAN.shards],
        survey=FILES.survey,
        model=FILES.model,
    output:
        tables=temp(directory(FILES.tables)),
    log:
        f"{LOGS}/aggregate.log",
    benchmark:
        f"{BENCHMARKS}/aggregate.txt"
    conda:
        "../../envs/duorec.yaml"
    resources:
        mem_mb=needs(sizing.memory_mb, "aggregate"),
        runtime=needs(sizing.minutes, "aggregate"),
    params:
        run_step=run_step,
        settings=settings,
    shell:
        "{params.run_step:q} aggregate"
        " --outcomes {input.outcomes:q} --survey {input.survey:q} --model {input.model:q} --out {output.tables:q}"
        " --settings {params.settings:q} --log {log:q}"


rule render_report:
    """Make report.html and the plots."""
    input:
        tables=FILES.tables,
    output:
        pages=temp(directory(FILES.pages)),
    log:
        f"{LOGS}/render_report.log",
    benchmark:
        f"{BENCHMARKS}/render_report.txt"
    conda:
        "../../envs/duorec.yaml"
    threads: 2
    resources:
        mem_mb=needs(sizing.memory_mb, "render_report"),
        runtime=needs(sizing.minutes, "render_report"),
    params:
        run_step=run_step,
        settings=settings,
    shell:
        "{params.run_step:q} render_report"
        " --tables {input.tables:q} --threads {threads} --out {output.pages:q}"
        " --settings {params.settings:q} --log {log:q}"


rule publish:
    """Replace the earlier results by the finished ones."""
    input:
        tables=FILES.tables,
        pages=FILES.pages,
    output:
        [captioned(name) for name in PLAN.result_files()],
        marker=FILES.published,
    log:
        f"{LOGS}/publish.log",
    localrule: True
    conda:
        "../../envs/duorec.yaml"
    resources:
        mem_mb=needs(sizing.memory_mb, "publish"),
        runtime=needs(sizing.minutes, "publish"),
    params:
        run_step=run_step,
        settings=settings,
        work=work_of_this_run,
    shell:
        "{params.run_step:q} publish"
        " --tables {input.tables:q} --pages {input.pages:q} --work {params.work:q} --out-marker {output.marker:q}"
        " --settings {params.settings:q} --log {log:q}"


rule draw_figure:
    """Draw one family of the published results."""
    input:
        FILES.published,
        checked_first(FIGURE),
        trees=result(layout.CORRECTED),
    output:
        result(FIGURE),
    log:
        f"{LOGS}/{FIGURE}.log",
    wildcard_constraints:
        gene="[^/]+",
        figure="pair|tree|inside",
        suffix="svg|pdf|png",
    localrule: True
    conda:
        "../../envs/duorec.yaml"
    resources:
        mem_mb=needs(sizing.memory_mb, "export"),
        runtime=needs(sizing.minutes, "export"),
    params:
        run_step=run_step,
        settings=settings,
    shell:
        "{params.run_step:q} draw_figure"
        " --name={wildcards.gene:q} --figure {wildcards.figure} --trees {input.trees:q} --out {output:q}"
        " --settings {params.settings:q} --log {log:q}"


for kind, export in exports().items():

    rule:
        """Write one optional output from the published results."""
        name:
            f"export_{kind}"
        input:
            FILES.published,
            checked_first(export.file),
            trees=result(layout.CORRECTED),
        output:
            directory(result(export.file)) if export.is_folder else result(export.file),
        log:
            f"{LOGS}/export_{kind}.log",
        conda:
            "../../envs/duorec.yaml"
        resources:
            mem_mb=needs(sizing.memory_mb, "export"),
            runtime=needs(sizing.minutes, "export"),
        params:
            run_step=run_step,
            settings=settings,
            kind=kind,
        shell:
            "{params.run_step:q} export"
            " --kind {params.kind} --trees {input.trees:q} --out {output:q}"
            " --settings {params.settings:q} --log {log:q}"
