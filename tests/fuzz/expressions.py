"""Coverage-guided fuzzing of expressions: only a result or a located InputError may come.

python -m tests.fuzz.expressions -max_total_time=600
"""

import sys

import atheris

with atheris.instrument_imports(include=["kernels"]):
    from kernels.errors import InputError
    from kernels.formats.strata import Strata
    from kernels.symbolic.expr import TIME, named
    from kernels.symbolic.latex import latex
    from kernels.text.entry import Entry
    from kernels.text.expressions import read_expression
    from kernels.text.functions import ALIASES, FUNCTIONS
    from kernels.text.hints.toml import quoted
    from kernels.text.parser import Scope
    from kernels.text.source import Source

NAMES = {"t": TIME} | {x: named("state", x) for x in ("S", "I", "E", "S_1", "S_2")}
NAMES |= {x: named("input", x) for x in ("beta", "γ", "nu", "u", "k", "beta_h")}
NAMES["f"] = NAMES["I"] / (1 + NAMES["k"])
SCOPES = [
    Scope(NAMES),
    Scope(NAMES | {x: named("input", x) for x in ("e", "π", "mod")}),
    Scope(NAMES, FUNCTIONS | {"peak": FUNCTIONS["abs"], "at": FUNCTIONS["min"]}),
    Scope({}, barred=dict.fromkeys(NAMES, ("is barred", "remove it"))),
]
SIGNS = r"""
    e^ pi π (t) ** <= == != <- %% && || np. .* 1,000 0,5 1e308 0.1–0.5 ×10-3 ² ⁻¹ ½ √ ₁
    \frac{ }{ \beta \nu \left( \right) _{ ^{ \cdot “ ” − · ± ′ dS/dt LOG( STEP( Log[
    S[age] S[age+1] sum(age, S[j] time gama betaSI
    \sqrt[ \[Beta] [t] 10−3 base= and(
"""
# Each byte from 128 up is a word, so that one mutation can bring in any of them.
WORDS = [
    *NAMES,
    *SIGNS.split(),
    *(f"{name}(" for name in list(ALIASES)[:28]),
    *(
        f" {word} "
        for word in ("and", "or", "not", "if", "then", "else", "x", "mod", "sum(j in age,")
    ),
]


def read(text, scope, form):
    if form == 0:
        root = Entry.of({"x": text}, "fuzz")
    else:
        source = Source("fuzz", [f"x = {quoted(text)}", f'x = "{text}"', text][form - 1])
        root = Entry(source.values(), source)
    if "[" in text:
        root = Strata(Entry.of({"age": 2}, "strata"), NAMES).expand(root)
    for entry in root.table().values():
        latex(read_expression(entry, scope), {})


def one_input(data):
    if not data:
        return
    choice, body = data[0], data[1:]
    if choice & 16:
        text = body.decode("utf-8", errors="ignore")
    else:
        text = "".join(chr(x) if x < 128 else WORDS[(x - 128) % len(WORDS)] for x in body)
    try:
        read(text, SCOPES[choice & 3], choice >> 2 & 3)
    except InputError as error:
        assert error.location and error.problem and error.fix, text
        str(error)


if __name__ == "__main__":
    atheris.Setup([sys.argv[0], "-max_len=200", "-timeout=5", *sys.argv[1:]], one_input)
    atheris.Fuzz()
