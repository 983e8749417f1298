"""Text that pdflatex prints as it was written, with no package."""

import re
import unicodedata

_GREEK = (
    "αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa "
    "λlambda μmu µmu νnu ξxi πpi ρrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega "
    "ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
_SIGNS = "≥geq ≤leq ≠neq ≈approx ±pm ×times ÷div ·cdot ∞infty →to ←leftarrow ∈in √surd ℓell ∼sim"
_MATH = {
    **{word[0]: f"\\{word[1:]}" for word in f"{_GREEK} {_SIGNS}".split()},
    **{sign: f"{{}}^{{{plain}}}" for sign, plain in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")},
    **{sign: f"{{}}_{plain}" for sign, plain in zip("₀₁₂₃₄₅₆₇₈₉", "0123456789")},
    **{"<": "<", ">": ">", "|": "|", "−": "-", "′": "{}'"},
}
_ESCAPES = {
    **{sign: f"${math}$" for sign, math in _MATH.items()},
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo")),
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{'"': r"\texttt{\char34}", "`": r"\textasciigrave{}"},
}
# What LaTeX reads by itself in its default fonts: these, and Latin letters under these accents.
_KNOWN = "ßæÆœŒøØłŁı§¶©®°£€¥¡¿–—‘’“”…†‡‰½¼¾"
_ACCENTED = re.compile("[A-Za-z][\u0300-\u0304\u0306-\u0308\u030a-\u030c\u0327]")
_MARKUP = re.compile(r"\\[A-Za-z%&#_$]|\$.+\$")


def escaped(text: str) -> str:
    text = re.sub(r"\s+", " ", unicodedata.normalize("NFC", text))
    text = re.sub("-(?=-)", "-{}", "".join(_ESCAPES.get(sign, sign) for sign in text))
    # The line break or rule before a row would take a leading [ or * for its own option.
    return "{}" + text if text.lstrip().startswith(("[", "*")) else text


def as_heading(text: str) -> str:
    """Escaped, unless it is written in LaTeX. Even there, a bare % is meant as a sign."""
    return re.sub(r"(?<!\\)%", r"\\%", text) if _MARKUP.search(text) else escaped(text)


def unprintable(latex: str) -> list[str]:
    """The characters for which pdflatex would need a font or package that we cannot guess."""
    return [
        sign
        for sign in dict.fromkeys(latex)
        if not (" " <= sign <= "~" or sign in _KNOWN)
        and not (sign < "\u0180" and _ACCENTED.fullmatch(unicodedata.normalize("NFD", sign)))
    ]
