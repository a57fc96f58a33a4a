rule fit:
    """Regress a block's stored EC curves under some covariance options, as in I+SD."""
    input:
        rules.simulate.output[0],
    output:
        in_study("fits/{cell}/{start}-{stop}.{covariances}.parquet"),
    log:
        in_study("logs/fit/{cell}/{start}-{stop}.{covariances}.log"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(costs.fit_mb),
        runtime=growing(costs.fit_minutes, "covariances"),
    params:
        block=lambda wildcards: block(wildcards).to_json(),
        options=lambda wildcards: json.dumps(STUDY.fit_options(wildcards.covariances)),
        any_code=any_code,
    script:
        "../scripts/fit.py"
