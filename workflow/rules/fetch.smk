# Needs the network, so it runs on the submitting host. Makes the files in resources/.
# A file that is there already gets no rule, so that no change of code or environment downloads it again.
for key in PLAN.missing_downloads():

    rule:
        name:
            f"download_{key}"
        output:
            PLAN.downloads[key],
        log:
            f"{LOGS}/download_{key}.log",
        localrule: True
        conda:
            "../../envs/duorec.yaml"
        resources:
            mem_mb=needs(sizing.memory_mb, "download"),
            runtime=needs(sizing.minutes, "download"),
        params:
            command=step("download", key=key),
        shell:
            "{params.command:q} {log:q}"


if PLAN.isoforms and not Path(PLAN.isoforms.file).exists():

    rule gather_isoforms:
        """Fetch each species' peptides, and put every isoform in the family of its gene."""
        input:
            PLAN.isoforms.trees,
        output:
            PLAN.isoforms.file,
        log:
            f"{LOGS}/gather_isoforms.log",
        localrule: True
        conda:
            "../../envs/duorec.yaml"
        resources:
            mem_mb=needs(sizing.memory_mb, "gather_isoforms"),
            runtime=needs(sizing.minutes, "gather_isoforms"),
        params:
            command=step("gather_isoforms"),
        shell:
            "{params.command:q} {log:q}"
