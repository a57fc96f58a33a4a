GROUP_FIGURES = [
    "scans",
    "excursions",
    "curves",
    "discoveries",
    "errors",
    "smoothing",
    "covariances",
    "design",
    "connectivity",
]


localrules:
    group_figures,
    sites,
    residuals,
    subjects,
    sky,


rule group_figures:
    """The figures of sections 1 and 2, from one analysis of the group's scans."""
    input:
        JUDGED_APPLICATIONS,
        declared_files(APPLICATIONS["group"]),
    output:
        [file for name in GROUP_FIGURES for file in application_figure(name)],
    log:
        in_study("logs/applications/group.log"),
    conda:
        ENVIRONMENT
    params:
        settings=verbatim(json.dumps(APPLICATIONS["group"])),
        times=undeclared_times(APPLICATIONS["group"]),
        captions=json.dumps({name: CAPTIONS[name] for name in GROUP_FIGURES}),
        caption=CAPTIONS["group"],
        code=code_of("lkc_core.applications.group"),
    script:
        "../scripts/group_figures.py"


rule sites:
    """Sites and excursion sets on the square, cube and sphere."""
    input:
        JUDGED_APPLICATIONS,
    output:
        application_figure("sites"),
    log:
        in_study("logs/applications/sites.log"),
    conda:
        ENVIRONMENT
    params:
        seed=STUDY.config["seed"],
        caption=CAPTIONS["sites"],
        code=code_of("lkc_core.applications.sites"),
    script:
        "../scripts/sites.py"


rule subject:
    """Threshold one subject's series by regression and by warping."""
    input:
        JUDGED_APPLICATIONS,
        lambda wildcards: declared_files(subject_settings(wildcards)),
    output:
        in_study(r"applications/subjects/{number,\d+}.parquet"),
    log:
        in_study("logs/applications/subject-{number}.log"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: subject_mb(subject_settings(wildcards)) * attempt,
        runtime=lambda wildcards, attempt: 5 * attempt,
    params:
        settings=lambda wildcards: json.dumps(subject_settings(wildcards)),
        times=lambda wildcards: undeclared_times(subject_settings(wildcards)),
        code=code_of("lkc_core.applications.subjects"),
    script:
        "../scripts/subject.py"


rule subjects:
    """The per-subject table of section 4.1."""
    input:
        expand(rules.subject.output[0], number=range(len(APPLICATIONS["subjects"]))),
    output:
        reported(in_study("applications/subjects.md"), "Applications", "table: subjects"),
    log:
        in_study("logs/applications/subjects.log"),
    conda:
        ENVIRONMENT
    params:
        caption=CAPTIONS["subjects"],
    script:
        "../scripts/subjects.py"


rule residuals:
    """The first subject's residual fields."""
    input:
        JUDGED_APPLICATIONS,
        declared_files(APPLICATIONS["subjects"][0]),
    output:
        application_figure("residuals"),
    log:
        in_study("logs/applications/residuals.log"),
    conda:
        ENVIRONMENT
    params:
        settings=verbatim(json.dumps(APPLICATIONS["subjects"][0])),
        times=undeclared_times(APPLICATIONS["subjects"][0]),
        caption=CAPTIONS["residuals"],
        code=code_of("lkc_core.applications.subjects"),
    script:
        "../scripts/residuals.py"


rule sky:
    """The cosmic microwave background case of section 4.2."""
    input:
        JUDGED_APPLICATIONS,
        declared_files(APPLICATIONS["sky"]),
    output:
        *application_figure("sky"),
        table=reported(in_study("applications/sky.md"), "Applications", "table: sky"),
    log:
        in_study("logs/applications/sky.log"),
    conda:
        ENVIRONMENT
    params:
        settings=verbatim(json.dumps(APPLICATIONS["sky"])),
        times=undeclared_times(APPLICATIONS["sky"]),
        caption=CAPTIONS["sky"],
        table_caption=CAPTIONS["sky_lkcs"],
        code=code_of("lkc_core.applications.sky"),
    script:
        "../scripts/sky.py"


rule applications:
    """Every figure and table outside section 3; the sky's only if healpy is installed."""
    input:
        rules.group_figures.output,
        rules.sites.output,
        rules.residuals.output,
        rules.subjects.output,
        rules.sky.output if find_spec("healpy") else [],
