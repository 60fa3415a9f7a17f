"""The methods paragraph, and the works that it cites."""

from collections.abc import Iterator

from kernels.epidemic.periodic import PeriodicRadius
from kernels.errors import listed
from kernels.probes.probe import probes_in
from kernels.text.parser import names_in
from sweep.analysis.rows import EXACT
from sweep.report.data import ReportData
from sweep.report.wording import OVERALL, RULE
from sweep.storage.provenance import schemes_so_far

_SOURCES = {
    "Bacaër and Guernaoui 2006": (
        "Bacaër N, Guernaoui S. Journal of Mathematical Biology 53, 421-436 (2006)."
    ),
    "Borgonovo 2007": "Borgonovo E. Reliability Engineering & System Safety 92, 771-784 (2007).",
    "Chitnis et al. 2008": (
        "Chitnis N, Hyman JM, Cushing JM. Bulletin of Mathematical Biology 70, 1272-1296 (2008)."
    ),
    "Friedman and Fisher 1999": (
        "Friedman JH, Fisher NI. Statistics and Computing 9, 123-143 (1999)."
    ),
    "Hairer et al. 1993": (
        "Hairer E, Nørsett SP, Wanner G. Solving Ordinary Differential Equations I. "
        "Springer (1993)."
    ),
    "Herman and Usher 2017": "Herman J, Usher W. Journal of Open Source Software 2, 97 (2017).",
    "Iman and Conover 1982": (
        "Iman RL, Conover WJ. Communications in Statistics B 11, 311-334 (1982)."
    ),
    "Lamboni et al. 2011": (
        "Lamboni M, Monod H, Makowski D. "
        "Reliability Engineering & System Safety 96, 450-459 (2011)."
    ),
    "Marino et al. 2008": (
        "Marino S, Hogue IB, Ray CJ, Kirschner DE. "
        "Journal of Theoretical Biology 254, 178-196 (2008)."
    ),
    "McKay et al. 1979": "McKay MD, Beckman RJ, Conover WJ. Technometrics 21, 239-245 (1979).",
    "Morris 1991": "Morris MD. Technometrics 33, 161-174 (1991).",
    "Owen 2014": "Owen AB. SIAM/ASA Journal on Uncertainty Quantification 2, 245-251 (2014).",
    "Pianosi and Wagener 2018": (
        "Pianosi F, Wagener T. Environmental Modelling & Software 108, 197-207 (2018)."
    ),
    "Plischke et al. 2013": (
        "Plischke E, Borgonovo E, Smith CL. "
        "European Journal of Operational Research 226, 536-550 (2013)."
    ),
    "Saltelli et al. 1999": "Saltelli A, Tarantola S, Chan KPS. Technometrics 41, 39-56 (1999).",
    "Saltelli et al. 2010": (
        "Saltelli A, Annoni P, Azzini I, Campolongo F, Ratto M, Tarantola S. "
        "Computer Physics Communications 181, 259-270 (2010)."
    ),
    "Spear and Hornberger 1980": "Spear RC, Hornberger GM. Water Research 14, 43-49 (1980).",
    "Steinebach 2023": "Steinebach G. BIT Numerical Mathematics 63, 27 (2023).",
    "van den Driessche and Watmough 2002": (
        "van den Driessche P, Watmough J. Mathematical Biosciences 180, 29-48 (2002)."
    ),
    "Wang and Zhao 2008": (
        "Wang W, Zhao XQ. Journal of Dynamics and Differential Equations 20, 699-717 (2008)."
    ),
}
_DESIGNS = {
    "continuation": "at {sets:,} equilibria, followed by pseudo-arclength continuation",
    "point": "at its stated values",
    "sobol": (
        "at {sets:,} parameter sets, from Saltelli's design on a scrambled Sobol sequence "
        "(n = {n:,}, seed {seed}; Saltelli et al. 2010)"
    ),
    "lhs": "at {sets:,} parameter sets from a Latin hypercube (seed {seed}; McKay et al. 1979)",
    "morris": "at {sets:,} parameter sets on {n:,} trajectories (seed {seed}; Morris 1991)",
    "efast": "at {sets:,} parameter sets on search curves (seed {seed}; Saltelli et al. 1999)",
    "grid": "on a grid of {sets:,} parameter sets",
    "table": "at {sets:,} given parameter sets",
}
_ANALYSES = {
    "sobol": (
        "Sobol indices were estimated as in Saltelli et al. 2010, "
        "with 95% intervals from the spread between parts of the sequence."
    ),
    OVERALL: (
        "The indices of a series as a whole weight each time by its variance (Lamboni et al. 2011)."
    ),
    "shapley": (
        "Shapley effects (Owen 2014) were estimated from cross-fitted regressions on subsets of "
        "the inputs, with 95% intervals that allow for the variance left unexplained."
    ),
    "given_data": (
        "First-order indices were estimated from slices of each input (Plischke et al. 2013), "
        "with the bias from noise removed and 95% intervals by a jackknife over batches of sets."
    ),
    "regional": (
        "Each input's distributions among yes and among no were compared by the "
        "Kolmogorov-Smirnov distance (Spear and Hornberger 1980), "
        "with 95% intervals by a bootstrap over batches of sets."
    ),
    RULE: (
        "A box that holds the yes was sought on half of the sets, as in bump hunting "
        "(Friedman and Fisher 1999), and measured with rounded limits on the other half."
    ),
    "prcc": (
        "Partial rank correlation coefficients (Marino et al. 2008) "
        "were given 95% intervals from their influence functions, on Fisher's scale."
    ),
    "morris": (
        "Elementary effects were taken between evenly spaced quantiles of each input, "
        "with 95% intervals from a Bayesian bootstrap."
    ),
    "efast": (
        "Extended FAST indices were computed with SALib (Herman and Usher 2017). Their 95% "
        "intervals allow for the method's bias, by a polynomial fitted to all the search curves."
    ),
    "delta": (
        "Delta indices (Borgonovo 2007) were estimated from the ranks, "
        "with 95% intervals that span the fitted and the cross-validated estimate."
    ),
    "pawn": (
        "PAWN indices (Pianosi and Wagener 2018) were taken over ten slices of each input, "
        "or over its levels, with 95% intervals by simulation."
    ),
    "local": (
        "Normalized forward sensitivity indices (Chitnis et al. 2008) "
        "were computed from exact derivatives."
    ),
}
_ON_A_GRID = {
    "prcc": "Partial rank correlations (Marino et al. 2008) were computed exactly over the grid.",
    "pawn": "PAWN indices (Pianosi and Wagener 2018) were computed exactly over the grid.",
    "shapley": "Shapley effects (Owen 2014) were computed exactly over the grid.",
    "given_data": "First-order indices were computed exactly over the grid.",
    "regional": (
        "Each input's distributions among yes and among no were compared by the "
        "Kolmogorov-Smirnov distance (Spear and Hornberger 1980), exactly over the grid."
    ),
}
_EXPLICIT = {
    "taylor": "a Taylor method of order 12 with control of its defect",
    "dop853": "the Dormand-Prince 8(5,3) method (Hairer et al. 1993)",
}
_SOLVERS = {
    "rk4": "the classical Runge-Kutta method with a step of {dt:g}",
    "adaptive": (
        "{explicit}, or Rodas5P (Steinebach 2023) for stiff sets, at a tolerance of {tolerance:g}"
    ),
    "stiff": "the Rosenbrock method Rodas5P (Steinebach 2023) at a tolerance of {tolerance:g}",
}


def _sampling(data: ReportData) -> Iterator[str]:
    manifest, design = data.manifest, data.plan.table.get("design", {})
    template = _DESIGNS[design.get("method", "point")]
    where = template.format(sets=manifest.sets, n=manifest.n, seed=manifest.seed)
    versions = dict.fromkeys(x["episweep"] for x in manifest.written_by or [manifest.versions])
    yield f"The model was evaluated with episweep {' and '.join(versions)} {where}."
    if design.get("correlations"):
        yield "Rank correlations were induced between the inputs (Iman and Conover 1982)."
    if data.plan.has_scenarios:
        yield "Every scenario was run on the same sets as the baseline."


def has_periodic_r0(data: ReportData) -> bool:
    probes = probes_in(data.plan.outputs.columns.values())
    return any(isinstance(probe, PeriodicRadius) for probe in probes)


def _has_rt(data: ReportData) -> bool:
    model, texts = data.plan.model, data.plan.table["outputs"].values()
    is_built_in = model.epidemic and "Rt" not in {*model.values, *model.definitions, *model.inputs}
    return bool(is_built_in) and any("Rt" in names_in(str(text)) for text in texts)


def _solving(data: ReportData) -> Iterator[str]:
    solver, audit = data.plan.solver, data.verdicts.audit
    if data.plan.outputs.r0:
        yield (
            "R0 is the spectral radius of the next-generation matrix "
            "(van den Driessche and Watmough 2002)."
        )
    if has_periodic_r0(data):
        period = data.plan.model.table["epidemic"]["period"]
        yield (
            "R0 is the spectral radius of the next-generation operator on the disease-free "
            f"solution of period {period} (Bacaër and Guernaoui 2006; Wang and Zhao 2008)."
        )
    if _has_rt(data):
        yield (
            "Rt is the spectral radius of the next-generation matrix at the current susceptibles "
            "and rates."
        )
    if audit.outputs:
        used = schemes_so_far(data.plan, data.manifest)
        explicit = " and ".join(text for name, text in _EXPLICIT.items() if name in used)
        scheme = _SOLVERS[solver.method].format(
            explicit=explicit, dt=data.manifest.dt, tolerance=solver.tolerance
        )
        start = f"from t = {solver.t_start:g} " if solver.t_start else ""
        yield f"The equations were integrated {start}to t = {solver.t_end:g} by {scheme}."
        if events := listed((event.name for event in data.plan.model.events), 8):
            yield f"The integration stopped at each event ({events}) and went on from its changes."
    if audit.worst_error is not None:
        yield (
            f"Solving {audit.sets:,} of the sets again more tightly "
            f"showed a relative error of at most {audit.worst_error:.1e}."
        )


def _analysing(data: ReportData) -> Iterator[str]:
    for method in data.shown["method"].unique():
        is_exact = data.shown.loc[data.shown["method"] == method, "note"].str.contains(EXACT).any()
        yield (_ON_A_GRID if is_exact and method in _ON_A_GRID else _ANALYSES)[method]
        if method == "sobol" and data.plan.analysis.estimator == "surrogate":
            yield "A cross-fitted sparse polynomial served as a control variate."
    if data.plan.analysis.where:
        yield f"The analysis was restricted to sets with {data.plan.analysis.where_text}."
    if failed := max((output.runs for output in data.verdicts.failed.values()), default=0):
        yield (
            f"Up to {failed:,} runs gave no value for an output; "
            "they were left out, and nothing was imputed."
        )


def methods_paragraph(data: ReportData) -> str:
    return " ".join([*_sampling(data), *_solving(data), *_analysing(data)])


def sources_of(paragraph: str) -> list[str]:
    return [full for short, full in _SOURCES.items() if short in paragraph]
