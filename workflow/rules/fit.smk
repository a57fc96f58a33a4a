rule fit:
    """Regress a block's stored EC curves, in every way that no kept file has."""
    input:
        paths_of_curves,
    output:
        in_study("fits/{name}/{part}.parquet"),
    log:
        in_study("logs/fit/{name}/{part}.log"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(costs.megabytes, "fit"),
        runtime=growing(costs.minutes, "fit"),
    params:
        block=block_of("fit"),
        curves=lambda wildcards, input: curves_of(wildcards),
    script:
        "../scripts/fit.py"
