"""From a slip in an expression to the entry's line as it should be written."""

from kernels.errors import InputError, Slip, shorten
from kernels.text.entry import Entry
from kernels.text.hints.doubt import Doubt
from kernels.text.hints.doubts import doubts
from kernels.text.hints.indexed import Masked, WrittenOut
from kernels.text.hints.latex import from_latex, swallowed
from kernels.text.hints.printed import with_pasted_minus
from kernels.text.parser import LONGEST, Scope, parse
from kernels.text.source import hint

_MOST_STEPS, _MOST_READINGS, _LONGEST_HINT = 100, 4, 1000
_LEADS = ("remove the backslash: ", "to multiply, ")


def _readings(texts: list[str], scope: Scope) -> list[str]:
    """The texts mended until they parse. None if one cannot be, so that no hint is half right."""
    done: list[str] = []
    for _ in range(_MOST_STEPS):
        if not texts:
            return list(dict.fromkeys(done))
        text, *texts = texts
        if len(text) > _LONGEST_HINT or len(done) + len(texts) >= _MOST_READINGS:
            break
        try:
            if doubt := next((x for x in doubts(text, scope) if x.is_grave), None):
                raise Slip(doubt.problem, mended=doubt.mended)
            parse(text, scope)
            done.append(text)
        except Slip as slip:
            if not slip.mended:
                break
            texts = [*slip.mended, *texts]
        except InputError:
            break
    return []


def _with_hint(slip: Slip, entry: Entry, masked: Masked, scope: Scope) -> Slip:
    readings = [masked.unmasked(x) for x in _readings(list(slip.mended), scope)]
    problem, fix = masked.unmasked(slip.problem), masked.unmasked(slip.fix)
    if readings:
        lines = hint([entry.line_with(masked.written, text) for text in readings])
        if fix.endswith("?"):
            fix = f"{fix} Then {lines}"
        else:
            fix = next((lead + lines for lead in _LEADS if fix.startswith(lead[:-2])), lines)
    mended = readings or [masked.unmasked(x) for x in slip.mended]
    return Slip(problem, fix, name=masked.unmasked(slip.name), mended=mended)


def with_line(slip: Slip, entry: Entry, scope: Scope) -> Slip:
    """The slip, with the whole line as its fix where that can be told."""
    masked = Masked(entry.value)
    if isinstance(entry.value, WrittenOut):
        scope = masked.scope(scope, entry.written_key)
        try:
            parse(masked.text, scope)
        except Slip as as_written:
            return _with_hint(as_written, entry, masked, scope)
        return Slip(slip.problem, slip.fix, name=slip.name)
    return _with_hint(slip, entry, masked, scope)


def _escapes(entry: Entry, text: str, scope: Scope) -> list[Doubt]:
    """A line end before `u` may be no more than that. A file shows which it is."""
    source = entry.source.text
    return [
        Doubt(
            f"\\{word} is LaTeX, and in quotes \\{word[0]} is a control character",
            "remove the backslash",
            is_grave=True,
            mended=[from_latex(text)],
        )
        for word in swallowed(text)
        if (f"\\{word}" in source if source else word[0] != "n" or scope.own(word))
    ]


def check_doubts(entry: Entry, scope: Scope) -> None:
    """Refuse what is most likely misread, and warn of what may be."""
    masked = Masked(entry.value)
    if len(masked.text) > LONGEST:
        return
    text = with_pasted_minus(masked.text, entry.source.text)
    for doubt in [*_escapes(entry, text, scope), *doubts(text, scope)]:
        if doubt.is_grave and not entry.source.is_stored:
            if isinstance(entry.value, WrittenOut):
                scope = masked.scope(scope, entry.written_key)
            slip = Slip(doubt.problem, doubt.fix, mended=doubt.mended)
            raise _with_hint(slip, entry, masked, scope)
        entry.warn(shorten(masked.unmasked(doubt.problem), 200), masked.unmasked(doubt.fix))
