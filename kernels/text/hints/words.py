"""Other tools' words for our keys and choices."""

from collections.abc import Container

_OTHER_WORDS = {
    "states": "compartments variables vars initial initials init inits y0 species stocks "
    "initial_conditions initial_values initial_state",
    "parameters": "params parms pars constants",
    "equations": "odes ode derivatives derivs dynamics rhs",
    "flows": "transitions reactions",
    "definitions": "auxiliary auxiliaries aux functions derived algebraic assignments",
    "strata": "groups dimensions",
    "vary": "ranges priors distributions sweep factors",
    "set": "fixed overrides",
    "design": "sampling",
    "solver": "simulation",
    "outputs": "results observables",
    "value": "default val init initial",
    "label": "description desc name meaning",
    "infected": "infectious",
    "t_end": "tmax t_max tend tfinal t_final tf stoptime end end_time",
    "t_start": "t0 tmin t_min tstart starttime start start_time",
    "dt": "step step_size timestep time_step",
    "tolerance": "rtol reltol tol",
    "absolute_tolerance": "atol abstol",
    "n": "samples n_samples nsamples size",
    "method": "type",
    "uniform": "range bounds unif runif",
    "normal": "norm gaussian rnorm",
    "lognormal": "lnorm lognorm log_normal rlnorm",
    "loguniform": "logunif log_uniform",
    "mean": "mu loc",
    "sd": "sigma std stdev scale",
    "low": "min lower",
    "high": "max upper",
    "mode": "peak",
    "a": "alpha shape1",
    "b": "beta shape2",
    "adaptive": "ode45 rk45 dopri5 dop853 tsit5",
    "stiff": "ode15s ode23s lsoda bdf radau",
    "lhs": "latin latin_hypercube",
}
# Where a key belongs that is easily written under the wrong heading.
HOMES = {
    **dict.fromkeys(("seed", "model", "title", "time_unit"), "above the first [table]"),
    **dict.fromkeys(("t_end", "t_start", "dt", "tolerance"), "under a study's [solver]"),
    **dict.fromkeys(("infected", "new_infections", "disease_free"), "under [epidemic]"),
    "methods": "under a study's [analysis]",
}


def our_word(word: str, allowed: Container[str]) -> str | None:
    found = (ours for ours, others in _OTHER_WORDS.items() if word.lower() in others.split())
    return next((ours for ours in found if ours in allowed), None)
