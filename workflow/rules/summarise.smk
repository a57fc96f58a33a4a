localrules:
    truth,
    collect,
    summarise,
    extrapolate,


rule truth:
    """The continuous LKCs and threshold of each scenario."""
    output:
        STUDY.folder + "/truth.parquet",
    log:
        STUDY.folder + "/logs/truth.log",
    conda:
        ENVIRONMENT
    params:
        scenarios=json.dumps(STUDY.one_cell_each),
        alpha=STUDY.config["alpha"],
        seed=STUDY.config["seed"],
        code=fingerprint("lkc_core.study.truth"),
    script:
        "../scripts/truth.py"


rule collect:
    """Check every block and fit, and gather them into two tables."""
    input:
        STUDY.files,
    output:
        estimates=STUDY.folder + "/estimates.parquet",
        maxima=STUDY.folder + "/maxima.parquet",
    log:
        STUDY.folder + "/logs/collect.log",
    conda:
        ENVIRONMENT
    params:
        parts=json.dumps(STUDY.parts),
        settings=json.dumps(STUDY.settings, sort_keys=True),
        code=fingerprint("lkc_core.study.collection"),
    script:
        "../scripts/collect.py"


rule summarise:
    """Medians, SDs, runtimes and error rates, with their Monte Carlo errors."""
    input:
        estimates=rules.collect.output.estimates,
        maxima=rules.collect.output.maxima,
        truth=rules.truth.output[0],
    output:
        STUDY.folder + "/summary.parquet",
    log:
        STUDY.folder + "/logs/summarise.log",
    conda:
        ENVIRONMENT
    params:
        code=fingerprint("lkc_core.study.summary"),
    script:
        "../scripts/summarise.py"


rule extrapolate:
    """Fit u(g) = u* + beta g^order to the medians."""
    input:
        rules.summarise.output[0],
    output:
        STUDY.folder + "/extrapolation.parquet",
    log:
        STUDY.folder + "/logs/extrapolate.log",
    conda:
        ENVIRONMENT
    params:
        code=fingerprint("lkc_core.study.extrapolation"),
    script:
        "../scripts/extrapolate.py"
