"""A user's text as LaTeX: no character becomes a command, and none is lost or turned into another.

What is written compiles with pdflatex and needs no package.
"""

import re
import unicodedata
from itertools import groupby

from kernels.errors import printable

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"


def _letter(name: str) -> str:
    case = "CAPITAL" if name[0].isupper() else "SMALL"
    return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")


def _commands(pairs: str, form: str) -> dict[str, str]:
    """From words that are each a character and then its command."""
    return {pair[0]: form % pair[1:] for pair in pairs.split()}


GREEK = {name: _letter(name) for name in f"{_LOWER} {_UPPER}".split()}
_ASCII = {
    **{c: "\\" + c for c in "&%$#_{}"},
    **_commands(r"\textbackslash ^textasciicircum ~textasciitilde `textasciigrave", r"\%s{}"),
    **_commands("<textless >textgreater |textbar", r"\%s{}"),
    "[": "{[}", "]": "{]}", "*": "{*}", '"': r"\texttt{\char34}",
}  # fmt: skip
_MATH = (
    "µmu ϵepsilon ϑvartheta ϕphi ϖvarpi ϱvarrho ςvarsigma ∆Delta ±pm ∓mp ×times ÷div ·cdot ⋅cdot "
    "∙bullet •bullet ∗ast ∘circ ≤le ⩽le ≥ge ⩾ge ≠ne ≈approx ∼sim ≃simeq ≅cong ≡equiv ∝propto ≪ll "
    "≫gg ∞infty ∂partial ∇nabla √surd ∑sum ∏prod ∫int ∈in ∉notin ⊂subset ⊆subseteq ∪cup ∩cap "
    "∅emptyset ∀forall ∃exists ¬neg ∧wedge ∨vee →rightarrow ←leftarrow ↔leftrightarrow ↑uparrow "
    "↓downarrow ⇒Rightarrow ⇐Leftarrow ⇔Leftrightarrow ⇌rightleftharpoons ↦mapsto ⟨langle ⟩rangle "
    "ℓell ℏhbar †dagger ‡ddagger ⋆star ⊕oplus ⊗otimes ⊥perp ∣mid ‖Vert ⋯cdots"
)
_ONLY_IN_T1 = "ÐðÞþĐđŊŋĄąĘęĮįŲųǪǫ˛«»‹›„‚"
_SIGNS = {
    **{letter: rf"\ensuremath{{\{name}}}" for name, letter in GREEK.items()},
    **_commands(_MATH, r"\ensuremath{\%s}"),
    **_commands(r"−- ∕/ ⁄/ οo °^\circ ′' ″'' ℛ\mathcal{R}", r"\ensuremath{%s}"),
    # The Greek capitals that have the shapes of Latin ones.
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)),
    **dict.fromkeys("\u2009\u200a\u202f", r"\,"),
    "\xa0": "~", "\xad": r"\-", "‐": "{-}", "‑": r"\mbox{-}",
}  # fmt: skip
# What LaTeX reads as it is.
_NATIVE = re.compile(r"[\0-~¡-§©«®¶¿-ĥĨ-ķĹ-ľŁ-ňŊ-ťŨ-žǪǫȘ-ț˛«»‹›„‚–—‘’“”…‰‱€₦₩₫₱]")
# Those of formulas, since they stack and sit on Greek letters.
_ABOVE = {
    "\u0300": "grave", "\u0301": "acute", "\u0302": "hat", "\u0303": "tilde", "\u0304": "bar",
    "\u0305": "bar", "\u0306": "breve", "\u0307": "dot", "\u0308": "ddot", "\u030a": "mathring",
    "\u030c": "check", "\u20d7": "vec",
}  # fmt: skip
_BELOW = {"\u0323": "d", "\u0327": "c", "\u0331": "b"}
_BEYOND_ASCII = re.compile(r"[^\0-\x7f]")
_SCRIPTS = {"<super>": "textsuperscript", "<sub>": "textsubscript"}
# Shows the character where the document has it, and else its code. #2 is the character.
_STAND_IN = (
    r"\providecommand{\unicodechar}[2]{\ifcsname u8:\detokenize{#2}\endcsname#2\else"
    r'\ifnum0\ifdefined\Umathchar\iffontchar\font"#1 1\fi\fi=1 #2\else{[U+#1]}\allowbreak\fi\fi}'
)


def _kind(character: str) -> str:
    return unicodedata.decomposition(character).partition(" ")[0]


def is_raised(character: str) -> bool:
    return _kind(character) == "<super>"


def _is_known(latex: str) -> bool:
    return all(map(_NATIVE.match, latex))


def _sign(cluster: str) -> str:
    """A character with its combining marks. It stays as it is if LaTeX has nothing for it."""
    if cluster in _SIGNS or _is_known(cluster):
        return _SIGNS.get(cluster, cluster)
    parts = unicodedata.normalize("NFD", cluster)
    base, marks = parts[0], parts[1:]
    if marks and base.isalpha() and all(mark in _ABOVE | _BELOW for mark in marks):
        found = _SIGNS.get(base, base)
        for mark in marks:
            if mark in _ABOVE:
                found = rf"\ensuremath{{\{_ABOVE[mark]}{{\mbox{{{found}}}}}}}"
            else:
                found = rf"\{_BELOW[mark]}{{{found}}}"
    elif marks:
        return _sign(cluster[0]) + cluster[1:] if cluster[1:] else cluster
    elif _kind(cluster) == "<fraction>":
        above, _, below = unicodedata.normalize("NFKC", cluster).partition("⁄")
        found = rf"\ensuremath{{\frac{{{above}}}{{{below}}}}}"
    elif _kind(cluster) in ("<compat>", "<wide>", "<square>", "<noBreak>"):
        # One character for several, as ℃ is. NFKC would also flatten the exponent of ㎡.
        codes = unicodedata.decomposition(cluster).split()[1:]
        found = escape("".join(chr(int(code, 16)) for code in codes))
    else:
        return cluster
    return found if _is_known(found) else cluster


def _clusters(text: str) -> list[str]:
    found: list[str] = []
    for c in text:
        if found and unicodedata.combining(c) and found[-1][0].isalpha():
            found[-1] += c
        else:
            found.append(c)
    return found


def escape(text: str) -> str:
    """For text mode. The characters that pdflatex lacks are left to `portable`."""
    text = printable(re.sub(r"[\t\n\r]", " ", unicodedata.normalize("NFC", text)))
    pieces = []
    for script, run in groupby(_clusters(text), lambda x: _SCRIPTS.get(_kind(x[0]))):
        if script:
            pieces.append(rf"\{script}{{{escape(unicodedata.normalize('NFKC', ''.join(run)))}}}")
        else:
            pieces += [_ASCII.get(x) or _sign(x) for x in run]
    # These pairs would be joined into a dash or a quotation mark.
    return re.sub(r"(?<=[-–—])(?=-)|(?<=')(?=')|(?<=,)(?=,)", "{}", "".join(pieces))


def _for_pdflatex(character: str) -> str:
    if character in _ONLY_IN_T1:
        return rf"{{\fontencoding{{T1}}\selectfont {character}}}"
    if _NATIVE.match(character):
        return character
    return rf"\unicodechar{{{ord(character):04X}}}{{{character}}}"


def portable(source: str) -> tuple[str, list[str]]:
    """A whole file's LaTeX as pdflatex can compile it, and the words that it cannot show whole."""
    # Names keep their letters until here, since the page's MathML is made from them too.
    source = _BEYOND_ASCII.sub(lambda found: escape(found[0]), source)
    words = dict.fromkeys(re.findall(r"[^ \n{}$&\\(),;]+", source))
    lacking = [word for word in words if not _is_known(word)]
    source = _BEYOND_ASCII.sub(lambda found: _for_pdflatex(found[0]), source)
    return f"{_STAND_IN}\n{source}" if lacking else source, lacking
