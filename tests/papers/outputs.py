from sweep import Model, Study

AUDITED = ["bhattacharjee", "lalawmpuii", "shah"]


def study_and_final_outputs(name):
    """Asked for by both the audit and the reference values, so that they share one kernel."""
    outputs = dict(Study.load(f"sobol_{name}").table["outputs"]) if name in AUDITED else {}
    return outputs | {f"final_{x}": f"final({x})" for x in Model.load(name).states}
