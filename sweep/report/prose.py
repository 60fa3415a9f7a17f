"""The findings in plain words, and the methods paragraph."""

import math

import pandas as pd

from kernels.errors import listed
from sweep.analysis.rows import INDISTINCT, INERT
from sweep.report.material import Material
from sweep.scenarios import BASELINE
from sweep.terminal import LAYOUT, subject

_NEGLIGIBLE = 0.01
_SOURCES = {
    "Borgonovo 2007": "Borgonovo E. Reliability Engineering & System Safety 92, 771-784 (2007).",
    "Chitnis et al. 2008": (
        "Chitnis N, Hyman JM, Cushing JM. Bulletin of Mathematical Biology 70, 1272-1296 (2008)."
    ),
    "Hairer et al. 1993": (
        "Hairer E, Nørsett SP, Wanner G. Solving Ordinary Differential Equations I. Springer "
        "(1993)."
    ),
    "Herman and Usher 2017": "Herman J, Usher W. Journal of Open Source Software 2, 97 (2017).",
    "Iman and Conover 1982": (
        "Iman RL, Conover WJ. Communications in Statistics B 11, 311-334 (1982)."
    ),
    "Marino et al. 2008": (
        "Marino S, Hogue IB, Ray CJ, Kirschner DE. Journal of Theoretical Biology 254, 178-196 "
        "(2008)."
    ),
    "McKay et al. 1979": "McKay MD, Beckman RJ, Conover WJ. Technometrics 21, 239-245 (1979).",
    "Morris 1991": "Morris MD. Technometrics 33, 161-174 (1991).",
    "Pianosi and Wagener 2018": (
        "Pianosi F, Wagener T. Environmental Modelling & Software 108, 197-207 (2018)."
    ),
    "Saltelli et al. 1999": "Saltelli A, Tarantola S, Chan KPS. Technometrics 41, 39-56 (1999).",
    "Saltelli et al. 2010": (
        "Saltelli A, Annoni P, Azzini I, Campolongo F, Ratto M, Tarantola S. Computer Physics "
        "Communications 181, 259-270 (2010)."
    ),
    "Steinebach 2023": "Steinebach G. BIT Numerical Mathematics 63, 27 (2023).",
    "van den Driessche and Watmough 2002": (
        "van den Driessche P, Watmough J. Mathematical Biosciences 180, 29-48 (2002)."
    ),
}
_DESIGNS = {
    "point": "at its stated values",
    "sobol": (
        "at {sets:,} parameter sets, from Saltelli's design on a scrambled Sobol sequence (n = "
        "{n:,}, seed {seed}; Saltelli et al. 2010)"
    ),
    "lhs": "at {sets:,} parameter sets from a Latin hypercube (seed {seed}; McKay et al. 1979)",
    "morris": "at {sets:,} parameter sets on {n:,} trajectories (seed {seed}; Morris 1991)",
    "efast": "at {sets:,} parameter sets on search curves (seed {seed}; Saltelli et al. 1999)",
    "grid": "on a grid of {sets:,} parameter sets",
    "table": "at {sets:,} given parameter sets",
}
_ANALYSES = {
    "sobol": (
        "Sobol indices were estimated as in Saltelli et al. 2010, with 95% intervals by the "
        "delta method."
    ),
    "prcc": (
        "Partial rank correlation coefficients (Marino et al. 2008) were given 95% intervals by "
        "Fisher's transformation."
    ),
    "morris": "Elementary effects were computed with SALib (Herman and Usher 2017).",
    "efast": "Extended FAST indices were computed with SALib (Herman and Usher 2017).",
    "delta": "Delta indices (Borgonovo 2007) were computed with SALib (Herman and Usher 2017).",
    "pawn": (
        "PAWN indices (Pianosi and Wagener 2018) were computed with SALib (Herman and Usher 2017)."
    ),
    "local": (
        "Normalized forward sensitivity indices (Chitnis et al. 2008) were computed from exact "
        "derivatives."
    ),
}
_SOLVERS = {
    "rk4": "the classical Runge-Kutta method with a step of {dt:g}",
    "adaptive": (
        "the Dormand-Prince 8(5,3) method (Hairer et al. 1993), or Rodas5P (Steinebach 2023) for "
        "stiff sets, at a tolerance of {tolerance:g}"
    ),
    "stiff": "the Rosenbrock method Rodas5P (Steinebach 2023) at a tolerance of {tolerance:g}",
}


def trust(material: Material) -> str:
    results, audit = material.results, material.manifest["audit"]
    if results.problems:
        return "Some of these results cannot be trusted."
    error = max((item["error"] for item in audit["outputs"].values()), default=None)
    checked = "" if error is None else f" The worst solver error found was {error:.1e}."
    return (
        "Read the warnings before using these results."
        if results.warnings
        else "No check raised a doubt."
    ) + checked


def _drivers(material: Material, method: str, name: str, rows: pd.DataFrame) -> str:
    index = LAYOUT[method][2]
    lead = rows[rows["index"] == index].set_index("parameter")
    sizes = lead["value"].abs()
    unclear = lead["note"].str.startswith((INDISTINCT, INERT))
    small = sizes < _NEGLIGIBLE * (sizes.max() if method in ("morris", "local") else 1)
    top = [x for x in material.ranked(rows) if not unclear[x] and not small[x]]
    # A near tie for the last place named must not be cut in two.
    top = [x for i, x in enumerate(top[:6]) if i < 3 or sizes[x] > 0.8 * sizes[top[2]]]
    form = "+.2f" if method in ("prcc", "local") else ".3g" if method == "morris" else ".2f"
    parts = ", ".join(f"{x} ({lead.loc[x, 'value']:{form}})" for x in top)
    measure = {"ST": "total index", "median": "PAWN", "mu_star": "mean elementary effect"}.get(
        index, index
    )
    text = (
        f"{name} depends most on {parts}, by {measure}."
        if top
        else f"No parameter has a clear {measure} for {name}."
    )
    inert = lead["note"].str.startswith(INERT)
    if method in ("sobol", "efast", "morris") and (names := list(lead.index[small & ~inert])):
        text += f" Next to no effect: {listed(names, 8)}."
    if names := list(lead.index[lead["note"].str.contains("not monotone")]):
        text += f" PRCC understates the effect of {listed(names, 8)}, which is not monotone."
    return text + f" It cannot depend on {listed(lead.index[inert], 8)}." * bool(inert.any())


def findings(material: Material) -> list[str]:
    found = [
        _drivers(material, method, subject(output, scenario), rows)
        for method in LAYOUT
        for scenario, output, rows in material.estimates(method)
        if method == "local" or output in material.main
    ]
    for x in material.summary[material.summary["output"].isin(material.main)].itertuples():
        name, interval = (
            subject(x.output, x.scenario),
            f" ({x.mean_low:.4g} to {x.mean_high:.4g})" * (not math.isnan(x.mean_low)),
        )
        if math.isnan(x.mean):
            found.append(f"{name} has no value in any run.")
        elif x.scenario.endswith(f" - {BASELINE}"):
            found.append(
                f"{x.scenario.removesuffix(f' - {BASELINE}')} changes {x.output} by {x.mean:+.4g} "
                f"on average{interval}."
            )
        elif material.manifest["sets"] == 1 or "constant" in x.note:
            found.append(f"{name} is {x.mean:.6g}.")
        elif "probability" in x.note:
            found.append(f"{name} holds with probability {x.mean:.4g}{interval}.")
        elif x.scenario == BASELINE:
            found.append(
                f"{name} has a median of {x.q50:.4g}, and lies from {x.q025:.4g} to {x.q975:.4g} "
                "in 95% of the sets."
            )
    return found


def methods(material: Material) -> tuple[str, list[str]]:
    """The paragraph, and the works that it cites."""
    study, manifest = material.study, material.manifest
    design, audit = study.table.get("design", {}), manifest["audit"]
    where = _DESIGNS[design.get("method", "point")].format(**manifest)
    sentences = [
        f"The model was evaluated with episweep {manifest['versions']['episweep']} {where}."
    ]
    if design.get("correlations"):
        sentences.append(
            "Rank correlations were induced between the inputs (Iman and Conover 1982)."
        )
    if study.has_scenarios:
        sentences.append("Every scenario was run on the same sets as the baseline.")
    if (
        study.model.epidemic
        and any("R0" in str(text) for text in study.table["outputs"].values())
        and "R0" not in study.model.written
    ):
        sentences.append(
            "R0 is the spectral radius of the next-generation matrix (van den Driessche and "
            "Watmough 2002)."
        )
    if audit["outputs"]:
        solver = _SOLVERS[study.solver.method].format(
            dt=manifest["dt"], tolerance=study.solver.tolerance
        )
        error = max(item["error"] for item in audit["outputs"].values())
        sentences.append(
            f"The equations were integrated to t = {study.solver.t_end:g} by {solver}."
        )
        sentences.append(
            f"Solving {audit['sets']:,} of the sets again more tightly showed a relative error of "
            f"at most {error:.1e}."
        )
    sentences += [_ANALYSES[method] for method in material.indices["method"].unique()]
    if study.analysis.where:
        sentences.append(f"The analysis was restricted to sets with {study.analysis.where_text}.")
    if failed := max((item["runs"] for item in manifest["failed"].values()), default=0):
        sentences.append(
            f"Up to {failed:,} runs gave no value for an output; they were left out, and nothing "
            "was imputed."
        )
    paragraph = " ".join(sentences)
    return paragraph, [full for short, full in _SOURCES.items() if short in paragraph]
