# The workflow lives in workflow/, where the catalog and module imports look for it.
include: "workflow/Snakefile"


rule default:
    input:
        rules.all.input,
