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
