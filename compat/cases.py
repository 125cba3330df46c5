"""The cases of the next record. Earlier records hold their own."""

import re
from collections.abc import Iterator

# A case is a text and a tolerance, relative to the largest of the numbers in a list.
Case = tuple[str, float | None]
DIRECT = 1e-10
SOLVED = 1e-6  # for a residual of 1e-8, and for float32
ANY = None  # the numbers may be any finite ones: an unfinished solve, a feasible point

METRICS = "euclid kullback_sym logchol logdet logeuclid riemann thompson wasserstein"
MEANS = "euclid harmonic kullback_sym logchol logdet logeuclid riemann wasserstein"
ESTIMATORS = "scm lwf oas sch cov corr"
BACKENDS = "auto avx512 avx2 neon go gonum"

# The release writes these files among the inputs, and later releases must read them.
STORED = [
    "batch signals.npy -o stored.npy --report stored_report.csv --trace stored_trace.csv",
    "cov signals.npy --dtype float32 -o stored32.npy",
    "cov table.csv -o stored.csv",
    "cov table.csv -o stored.tsv",
    "cov signals.npy --window 24 -o stored_windows.npy",
    "fn sqrt ref.npy -o stored_bare.csv",
    "fn logdet group.npy -o stored_list.csv",
    "fn sqrt fsl.npy --packed fsl -o stored_fsl.npy",
    "cov study.mat:trials --batch-last -o stored.mat",
    "fn sqrt tensors.nii.gz --packed fsl -o stored.nii.gz",
    "cov zsignals.npy -o zstored.npy",
    "cov zsignals.npy --dtype float32 -o zstored64.npy",
    "cov zstudy.mat --batch-last -o zstored.mat",
]

# Each command, with {0} and {1} for matrices and {2} for tangent vectors.
GEOMETRY = [
    *(f"fn {name} {{0}}" for name in ["log", "exp", "sqrt", "invsqrt", "inv", "logdet", "eigvals"]),
    "fn pow {0} --p 0.3",
    "distance {0} {1}",
    "pairwise {0} {1}",
    "log {0} {1}",
    "exp {0} {2}",
    "transport {0} {1} {2}",
    "geodesic {0} {1} --t 0.3",
    "tangent {0} --ref {1}",
]

PROBLEMS = """
signals
a
a problem=gauss
signals problem=gauss
singular
signals problem=student nu=3
signals problem=tyler
signals problem=tyler penalty=ridge
signals problem=mcd
signals problem=mcd trim=3 penalty=ridge
signals penalty=none
signals lam=0
a lam=0
group problem=mean
group problem=mean weights=weights
group problem=mean penalty=ridge lam=1 target=ref init=ref
group problem=median
group problem=median weights=weights
outlier problem=trimmed-mean
outlier problem=trimmed-mean trim=1
outlier problem=trimmed-mean trim=0
pair problem=trace-dc
small problem=logdet-cubic
large problem=logdet-quartic
large problem=logdet-dist
triple problem=broadcast
a penalty=ridge lam=1 target=scaled
a penalty=ridge target=identity
a penalty=ridge target=diag
a penalty=dist
a penalty=l1
a penalty=mcp
a penalty=mcp lam=0.2 gamma=8
a penalty=trace
a penalty=ball
a penalty=ball radius=0.5
a penalty=box target=identity
a penalty=box lo=0.5
a penalty=box hi=1.2
a penalty=box lo=0 hi=1.2
a penalty=cond
a penalty=cond cond=2
tall layout=samples-first
signals layout=channels-first no_center
signals window=16 hop=8
singular penalty=none floor=0.01
signals tol=1e-10 max_iter=500 init=identity workers=1 backend=go
signals solver=auto
signals solver=pg
signals solver=ncrpg step=0.5
signals solver=crpg
signals solver=rppm lipschitz=3
signals solver=adaptive-rppm
signals solver=dcppa
signals solver=dca
signals solver=ppa
signals solver=ppa falling
signals solver=bregman phi=distance
signals solver=bregman phi=trace
group problem=mean solver=newton
group problem=mean solver=crpg constant_step
bad
singular penalty=none
signals lam=auto
signals center=mean
signals center=median target=mad
signals center=joint
signals half_life=8
signals sample_weights=decay
signals solver=reweight
signals problem=glasso lam=0.2
a problem=glasso lam=0.2 precision solver=columns
signals problem=glasso lam=auto standardize
a problem=glasso lam=penalties standardize
spoilt problem=mean skip_bad
fsl packed=fsl
za
zsignals
zsignals problem=student nu=3 penalty=none
zsignals problem=tyler no_center
zsignals center=median target=mad
zsignals center=joint
zsignals lam=auto
zsignals half_life=8 window=16 hop=8
zsignals solver=pg
zgroup problem=mean weights=weights
zgroup problem=mean penalty=ridge lam=1 target=ref
zgroup problem=median
zoutlier problem=trimmed-mean trim=1
za penalty=dist
za penalty=l1
za penalty=mcp lam=0.2 gamma=8
za penalty=trace
za penalty=ball radius=0.5
za penalty=box hi=1.2
za penalty=cond cond=2
a target=zref
zbad
"""
UNFINISHED = """
group problem=feasible radius=3
group problem=feasible radius=3 solver=subgradient slack=0.05
group problem=feasible radius=3 slack=0
group problem=feasible radius=3 solver=auglag
signals solver=pg max_iter=1
zgroup problem=feasible radius=3
"""


def _solves() -> Iterator[tuple[str, str, float | None]]:
    """Spell each problem as a command line and as a call."""
    for text, tolerance in ((PROBLEMS, SOLVED), (UNFINISHED, ANY)):
        for line in text.strip().splitlines():
            name, *settings = line.split()
            flags, keywords = [f"{name}.npy"], [name]
            for key, _, value in (setting.partition("=") for setting in settings):
                flag = "--lambda" if key == "lam" else "--" + key.replace("_", "-")
                is_array = value in ("ref", "zref", "weights", "decay", "penalties")
                flags.append(f"{flag} {value}{'.npy' * is_array}".strip())
                literal = value if is_array or value[:1].isdigit() else repr(value or True)
                keywords.append(f"{key}={literal}")
            yield f"batch {' '.join(flags)}", f"solve({', '.join(keywords)})", tolerance


def commands() -> Iterator[Case]:
    for line, _, tolerance in _solves():
        yield f"{line} --report report.csv", tolerance

    common = "--workers 1 --backend go --report report.csv --quiet"
    for form in [*GEOMETRY, "batch {0}"]:
        floor = "" if form.startswith("fn exp") else " --floor 0.3"
        tolerance = SOLVED if form.startswith("batch") else DIRECT
        line = form.format("a.npy", "b.npy", "v.npy")
        yield line, tolerance
        yield form.format("za.npy", "zb.npy", "zv.npy"), tolerance
        yield f"{line}{floor} {common} --dtype float32 --output out.npy", SOLVED
        yield form.format("fsl.npy", "ref.npy", "v.npy") + " --packed fsl -q -o -", tolerance
        yield form.format("stored.csv", "stored.tsv", "stored.csv") + " --drop-missing", tolerance
        yield form.format(*["last.npy"] * 3) + " --batch-last -o out.mat", tolerance
        for choice in ("--columns x,3-4", "--exclude w --missing -99"):
            yield f"{form.format(*['four.csv'] * 3)} {choice}", tolerance
        if not form.startswith("pairwise"):
            yield f"{line} --mask mask.npy --report report.csv", tolerance

    direct = [
        *(f"distance a.npy ref.npy --metric {name}" for name in METRICS.split()),
        *(f"pairwise a.npy --metric {name}" for name in METRICS.split()),
        *(f"fn log a.npy --backend {name}" for name in BACKENDS.split()),
        *(f"fn inv {name}.npy --packed {name}" for name in ("dipy", "fsl", "mrtrix")),
        *(f"cov signals.npy --estimator {name}" for name in ESTIMATORS.split()),
        "cov signals.npy --estimator mcd",
        "tangent features.npy --ref ref.npy --inverse",
        "fn pow a.npy --p 0",
        "geodesic a.npy b.npy --t 0",
        "cov signals.npy",
        f"cov signals.npy --floor 0.3 {common} --dtype float64 --output out.npy",
        "cov signals.npy --layout channels-first --window 16 --hop 8 --no-center -q",
        "cov signals.npy --window 12",
        "cov tall.npy --layout samples-first",
        "cov signals.npy --half-life 8 --mask mask.npy",
        "cov signals.npy --sample-weights decay.npy",
        "cov single.npy short.npy",
        "check a.npy",
        "check bad.npy --report report.csv",
        f"check signals.npy --layout channels-first --window 16 --hop 8 --no-center {common}",
        "check singular.npy --floor 0.01 -q",
        "check fsl.npy --packed fsl --report report.csv",
        "check gaps.csv --drop-missing",
        "check last.npy --batch-last --mask mask.npy --report report.csv",
        # Formats.
        "fn log - < a.npy",
        "fn log a.npy.gz -o out.npy",
        "distance both.npz:a both.npz:b -o out.csv",
        "pairwise a.npy b.npy -o out.tsv",
        "cov table.csv -o out.csv",
        "cov german.csv -o out.tsv",
        "cov gaps.csv --drop-missing -o out.csv",
        "cov table.zip",
        "cov book.xlsx:returns -o out.csv",
        "cov table.csv --window 12 --report report.csv",
        "fn inv triangle.csv -o out.csv",
        "cov study.mat:trials --batch-last -o out.mat",
        "distance study.mat:s.c study.mat:cells{2}",
        "fn log tensors.nii.gz --packed fsl --mask brain.nii -o out.nii.gz",
        "fn eigvals tensors.nii.gz --packed fsl -o out.nii",
        # Complex data. What refuses it has no case, since a later release may take it.
        *(f"distance za.npy ref.npy --metric {name}" for name in METRICS.split()),
        *(f"cov zsignals.npy --estimator {name}" for name in ESTIMATORS.split()),
        "tangent zfeatures.npy --ref zref.npy --inverse",
        "fn log za.npy --floor 0.3 --mask mask.npy",
        "fn log z64.npy",
        "fn log zbad.npy --report report.csv",
        "check zbad.npy --report report.csv",
        "distance zboth.npz:a zboth.npz:b -o out.csv",
        "cov zstudy.mat --batch-last -o out.mat",
        "cov ztable.csv --exclude z",
        # What the release wrote.
        "fn log zstored.npy",
        "fn log zstored64.npy",
        "fn log zstored.mat --batch-last",
        "fn log stored.mat --batch-last",
        "fn log stored.nii.gz --packed fsl",
        "fn log stored.npy",
        "fn log stored32.npy",
        "fn log stored_windows.npy",
        "fn inv stored.csv -o out.csv",
        "fn inv stored.tsv -o out.csv",
        "fn inv stored_bare.csv -o out.csv",
        "fn log stored_fsl.npy --packed fsl",
        "cov stored_list.csv",
        "cov stored_trace.csv -o out.csv",
        # Exit codes 3, 2 and 1.
        "fn log bad.npy --report report.csv",
        "pairwise a.npy bad.npy --report report.csv",
        "frobnicate",
        "batch a.npy --frobnicate",
        "batch a.npy --problem frobnicate",
        "batch a.npy --nu 3",
        "distance a.npy group.npy",
        "fn log a.npy -o a.npy",
        "fn log a.npy --backend netlib",
        "fn log absent.npy",
        "cov gaps.csv",
        # The rest.
        "info",
        "info --json --backend go",
        "--version",
        "-v",
        "help batch",
    ]
    yield from ((line, DIRECT) for line in direct)
    yield "batch signals.npy --trace trace.csv --plot plot.png", SOLVED
    yield "batch gaps.csv --drop-missing --plot plot.svg -o out.csv", SOLVED
    yield "batch group.npy --problem mean --weights stored_list.csv", SOLVED
    yield "cov signals.npy --estimator auto", SOLVED
    yield "batch single.npy short.npy", SOLVED
    yield "batch lacking.npy --problem mean --fit-missing --weights weights.npy", SOLVED
    for command in ("cov", "check", "batch"):
        yield f"{command} gaps.csv --fit-missing --report report.csv", SOLVED
        yield f"{command} sentinel.csv --missing -99.99 --fit-missing", SOLVED
    yield "fn log za.npy --dtype float32", SOLVED
    for command, tolerance in (("cov", DIRECT), ("check", DIRECT), ("batch", SOLVED)):
        for arguments in (
            "sentinel.csv --missing -99.99 --drop-missing --exclude x",
            "prices.csv --group-by market --returns simple",
            "prices.csv --group-by 2 --returns log --columns z,x",
        ):
            yield f"{command} {arguments} --report report.csv", tolerance
    means = [
        *(f"group.npy --metric {name}" for name in MEANS.split()),
        *(f"zgroup.npy --metric {name}" for name in MEANS.split()),
        f"group.npy --weights weights.npy --floor 0.3 {common} --dtype float32 --output out.npy",
        "fsl.npy --packed fsl -q -o -",
        "last.npy --batch-last -o out.mat",
        "groups.npy --mask mask.npy",
        "lacking.npy --fit-missing",
        "rolling.csv --columns x,y",
        "rolling.csv --exclude x --missing -99 --drop-missing",
    ]
    yield from ((f"mean {arguments}", SOLVED) for arguments in means)
    for shell in ("bash", "zsh", "fish", "powershell"):
        yield f"completion {shell}", DIRECT
        yield f"completion {shell} --no-descriptions", DIRECT


def calls() -> Iterator[Case]:
    for _, expression, tolerance in _solves():
        yield expression, tolerance

    starts = [
        *(
            f"{name}(a"
            for name in [
                "logm",
                "expm",
                "sqrtm",
                "invsqrtm",
                "inv",
                "logdet",
                "eigvals",
                "pairwise",
            ]
        ),
        "powm(a, 0.3",
        "distance(a, b",
        "pairwise(a, b",
        "log_map(a, b",
        "exp_map(a, v",
        "transport(a, b, v",
        "inner(a, b, v",
        "geodesic(a, b, 0.3",
        "tangent(a, ref",
        "cov(signals",
    ]
    for start in starts:
        floor = "" if start.startswith("expm") else ", floor=0.3"
        yield f"{start})", DIRECT
        yield re.sub(r"\b([abv]|ref|signals)\b", r"z\1", f"{start})"), DIRECT
        yield f"{start}{floor}, workers=1, backend='go')", DIRECT
        if not start.startswith("cov"):
            packed = re.sub(r"\b[abv]\b", "fsl", start)
            yield f"{packed}, packed='fsl')", DIRECT
    direct = [
        *(f"distance(a, ref, {name!r})" for name in METRICS.split()),
        "pairwise(a, b, 'thompson')",
        "tangent(features, ref, inverse=True)",
        "cov(signals, 'lwf', window=16, hop=8, no_center=True)",
        "cov(tall, estimator='oas', layout='samples-first')",
        "cov(signals, 'cov')",
        "cov(signals, 'corr')",
        "cov(signals, 'sch')",
        "cov(signals, 'mcd')",
        "cov(signals, half_life=8)",
        "cov(signals, sample_weights=decay)",
        "cov(holed, drop_missing=True)",
        "cov([single, short])",
        "geodesic(a, b, np.array([0.3, 0.6]))",
        "eigh(fsl, packed='fsl', workers=1, backend='go').eigenvalues",
        "abs(eigh(a).eigenvectors)",
        "(handle := accelerate(), 'mean_riemann' in handle.patched, handle.undo())[1:]",
        "issubclass(DataWarning, UserWarning)",
        "logm(da.from_array(a, chunks=1))",
        "logm(bad)",
        *(f"cov(zsignals, {name!r})" for name in ESTIMATORS.split()),
        "tangent(zfeatures, zref, inverse=True)",
        "geodesic(za, ref, 0.3)",
        "eigh(za).eigenvalues",
        "abs(eigh(za).eigenvectors)",
        "logm(da.from_array(za, chunks=1))",
        "logm(z64)",
        "logm(zbad)",
        "distance(a, group)",
        "solve(a, nu=3)",
        "solve(a, solver='pg').solver",
        "issubclass(BadItemWarning, UserWarning)",
        "{key: type(value).__name__ for key, value in info().items()}",
        *(
            f"set(info()[{key!r}])"
            for key in ["metrics", "penalties", "problems", "solvers", "statuses"]
        ),
    ]
    yield from ((expression, DIRECT) for expression in direct)
    solved = [
        "solve(signals, 'student', 'l1', 0.3)",
        "solve(da.from_array(signals, chunks=1))",
        "solve(signals, lam='auto').lam",
        "solve(holed, drop_missing=True)",
        "solve(holed, fit_missing=True)",
        "cov(holed, fit_missing=True)",
        "mean(lacking, fit_missing=True)",
        "cov(signals, 'auto')",
        *(f"mean(group, {name!r})" for name in MEANS.split()),
        "mean(group, 'riemann', weights, floor=0.3, workers=1, backend='go')",
        "mean(fsl, packed='fsl')",
        "mean(zgroup, 'riemann', weights)",
        "solve(da.from_array(zsignals, chunks=1))",
        "MDM().fit_transform(group, labels, weights)",
        "ConnectivityMeasure().fit(subjects, None).mean_",
        "ConnectivityMeasure(vectorize=True).fit_transform(subjects, None, weights[:6] ** 2)",
        "ConnectivityMeasure(vectorize=True).fit(subjects).transform(subjects, weights[:6] ** 2)",
        (
            "ConnectivityMeasure(None, 'covariance', True, True).fit(subjects)"
            ".inverse_transform(features[:, :3], features[:, 3:])"
        ),
        "Covariances().fit(signals, None).transform(signals)",
        "TangentSpace().fit_transform(group, None, weights)",
        "TangentSpace().fit(group, None, weights).reference_",
        "MDM().fit_predict(group, labels, weights)",
        "MDM().fit(group, labels, weights).covmeans_",
    ]
    for model, uses in models():
        solved += [use.replace("model", model) for use in uses]
    yield from ((expression, SOLVED) for expression in solved)


def models() -> Iterator[tuple[str, list[str]]]:
    """Yield estimators, each with expressions that use it as `model`."""
    for arguments in (
        "",
        "'lwf', assume_centered=True",
        "'oas', floor=0.3",
        "'gauss', penalty='mcp', lam=0.2, gamma=8",
        "'gauss', penalty='ball', radius=0.5, target=ref",
        "'gauss', penalty='box', lo=0.5, hi=1.2",
        "'student', nu=3, penalty='cond', cond=2, tol=1e-9, max_iter=500",
        "'tyler'",
        "'tyl'",
        "'auto', n_jobs=1",
        "'corr'",
        "half_life=8",
        "'stu', nu=6, weights=decay",
        "'tyl', init='identity', n_iter_max=200, norm='determinant'",
        "'student', center='joint', sample_weights=decay",
        "'glasso', lam=0.2, precision=True",
        "'glasso', lam=penalties, standardize=True",
    ):
        yield f"Covariances({arguments})", ["model.transform(signals)", "model.get_params()"]
    for arguments in ("", "'riemann', True, 1", "{'mean': 'logeuclid', 'map': 'riemann'}"):
        uses = ["model.transform(a)", "model.inverse_transform(features)", "model.get_params()"]
        yield f"TangentSpace({arguments}).fit(group)", uses
    for arguments in ("", "'logeuclid', 1", "{'mean': 'euclid', 'distance': 'thompson'}"):
        uses = ["model.transform(a)", "model.predict(group)", "model.predict_proba(a)"]
        uses += ["model.classes_", "clone(model).fit(group, labels).transform(a)"]
        yield f"MDM({arguments}).fit(group, labels)", uses
    for arguments in (
        "",
        "kind='correlation', vectorize=True, discard_diagonal=True, standardize=False",
        "kind='partial correlation', verbose=0, n_jobs=1",
        "kind='precision'",
        "EmpiricalCovariance(), 'tangent', True",
    ):
        uses = ["model.transform(subjects[:2])", "model.mean_"]
        uses.append("model.inverse_transform(model.transform(subjects[:2]))")
        yield f"ConnectivityMeasure({arguments}).fit(subjects)", uses
    for arguments in ("'oas'", "'stu', nu=6", "'gauss', target=zref"):
        yield f"Covariances({arguments}).fit(zsignals)", ["model.transform(zsignals)"]
    uses = ["model.transform(za)", "model.transform(a)"]
    yield "TangentSpace().fit(zgroup)", [*uses, "model.inverse_transform(zfeatures)"]
    yield "MDM().fit(zgroup, labels)", [*uses, "model.predict(zgroup)", "model.covmeans_"]


def pickles() -> Iterator[tuple[str, list[str]]]:
    yield from models()
    uses = ["model", "model.iterations", "model.residual", "model.solver", "model.lam"]
    uses.append("' '.join(model.status.ravel())")
    solves = ("signals", "zsignals", "bad", "signals, max_iter=1", "singular, penalty='none'")
    for arguments in solves:
        yield f"solve({arguments})", uses
    # A pickle holds statuses as numbers, which must keep their meaning.
    fields = "np.zeros((9, 1, 1)), np.arange(9, dtype='u1'), *np.zeros((3, 9)), 'pg'"
    yield f"Result({fields})", uses
