# The entry point in a checkout: snakemake --cores 2


include: "workflow/Snakefile"


# Snakemake takes its default target from the first file alone.
rule default:
    input:
        rules.all.input,
    default_target: True
    localrule: True
