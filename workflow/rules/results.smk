# Needs every shard. Makes the files in results/.
# Snakemake deletes a job's old outputs before it starts. So the new results are made aside, and the job that
# replaces the earlier ones only links them.
rule aggregate:
    input:
        [FILES.outcomes(number) for number in PLAN.shards],
        FILES.survey,
        FILES.model,
    output:
        temp(directory(FILES.tables)),
    log:
        f"{LOGS}/aggregate.log",
    conda:
        "../../envs/duorec.yaml"
    resources:
        mem_mb=needs(sizing.memory_mb, "aggregate"),
        runtime=needs(sizing.minutes, "aggregate"),
    params:
        command=step("aggregate"),
    shell:
        "{params.command:q} {log:q}"


rule render_report:
    input:
        FILES.tables,
    output:
        temp(directory(FILES.pages)),
    log:
        f"{LOGS}/render_report.log",
    conda:
        "../../envs/duorec.yaml"
    threads: 2
    resources:
        mem_mb=needs(sizing.memory_mb, "render_report"),
        runtime=needs(sizing.minutes, "render_report"),
    params:
        command=step("render_report", threaded=True),
    shell:
        "{params.command:q} {log:q}"


rule publish:
    input:
        FILES.tables,
        FILES.pages,
    output:
        FILES.published,
        [captioned(name) for name in layout.workflow_files(PLAN.local)],
    log:
        f"{LOGS}/publish.log",
    localrule: True
    conda:
        "../../envs/duorec.yaml"
    resources:
        mem_mb=needs(sizing.memory_mb, "publish"),
        runtime=needs(sizing.minutes, "publish"),
    params:
        command=step("publish"),
    shell:
        "{params.command:q} {log:q}"


for kind, export in exports().items():

    rule:
        name:
            f"export_{kind}"
        input:
            FILES.published,
            result(layout.CORRECTED),
            checked_first(export.file),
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
            command=step("export", kind=kind),
        shell:
            "{params.command:q} {log:q}"
