localrules:
    truth,
    collect,
    summarise,
    extrapolate,


rule truth:
    """The continuous LKCs and threshold of each scenario."""
    input:
        JUDGED_SCENARIOS,
    output:
        in_study("truth.parquet"),
    log:
        in_study("logs/truth.log"),
    conda:
        ENVIRONMENT
    params:
        study=STUDY,
        code=code_of("lkc_core.study.analysis.truth"),
    script:
        "../scripts/truth.py"


rule collect:
    """Check every block and fit, and gather them into two tables."""
    input:
        paths_of("block", "fit"),
    output:
        estimates=in_study("estimates.parquet"),
        maxima=in_study("maxima.parquet"),
    log:
        in_study("logs/collect.log"),
    conda:
        ENVIRONMENT
    params:
        study=STUDY,
        files=files_of("block", "fit"),
        code=code_of("lkc_core.study.stages.collection"),
    script:
        "../scripts/collect.py"


rule summarise:
    """Medians, SDs, runtimes and error rates, with their Monte Carlo errors."""
    input:
        estimates=rules.collect.output.estimates,
        maxima=rules.collect.output.maxima,
        truth=rules.truth.output[0],
    output:
        in_study("summary.parquet"),
    log:
        in_study("logs/summarise.log"),
    conda:
        ENVIRONMENT
    params:
        code=code_of("lkc_core.study.analysis.summary"),
    script:
        "../scripts/summarise.py"


rule extrapolate:
    """Fit u(g) = u* + beta g^order to the medians."""
    input:
        rules.summarise.output[0],
    output:
        in_study("extrapolation.parquet"),
    log:
        in_study("logs/extrapolate.log"),
    conda:
        ENVIRONMENT
    params:
        code=code_of("lkc_core.study.analysis.extrapolation"),
    script:
        "../scripts/extrapolate.py"
