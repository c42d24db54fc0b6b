"""Users' text as pdfLaTeX can set it, with no package."""

import re
import unicodedata

from djsp_tuning.report.text import printable

_GREEK = (
    "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi πpi "
    "ρrho ςvarsigma σsigma τtau υupsilon φvarphi χchi ψpsi ωomega ϵepsilon ϑvartheta ϕphi ϱvarrho "
    "ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega \u00b5mu \u2206Delta"
)
_SYMBOLS = (
    "±pm ∓mp ×times ÷div ·cdot ⋅cdot ∙cdot •bullet ≤leq ≥geq ⩽leq ⩾geq ≠neq "
    "≈approx ≡equiv ∼sim ≃simeq "
    "≪ll ≫gg ∞infty √surd ∑Sigma ∏Pi ∫int ∂partial ∇nabla ∈in ∉notin ⊂subset ⊆subseteq ∪cup ∩cap "
    "∅emptyset ⌀oslash ∝propto ∀forall ∃exists ∧wedge ∨vee ¬neg →rightarrow ←leftarrow ↑uparrow "
    "↓downarrow ↔leftrightarrow ⇒Rightarrow ⇔Leftrightarrow ℓell ∗ast ⊕oplus ⊗otimes ⊥perp ✓surd"
)
_RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ", "0123456789+-n", strict=True))
_LOWERED = dict(zip("₀₁₂₃₄₅₆₇₈₉₊₋ᵢⱼₙ", "0123456789+-ijn", strict=True))
_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "#$%&_{}"}
    | {pair[0]: f"$\\{pair[1:]}$" for pair in f"{_GREEK} {_SYMBOLS}".split()}
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
    | {character: f"$^{{{plain}}}$" for character, plain in _RAISED.items()}
    | {character: f"$_{{{plain}}}$" for character, plain in _LOWERED.items()}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " ", "\t": " "}
    | {"[": "{[}", "]": "{]}", "*": "{*}"}  # after \\ they would be read as its options
    | {'"': r"\texttt{\char34}", "`": r"\textasciigrave{}", "'": r"\textquotesingle{}"}
    | {"−": "$-$", "°": r"$^\circ$", "℃": r"$^\circ$C", "′": "$'$", "″": "$''$", "‐": "-", "‑": "-"}
    | dict.fromkeys("\u00a0\u2009\u202f", "~")
    | {c: rf"{{\fontencoding{{T1}}\selectfont {c}}}" for c in "«»‹›„‚ÐðÞþĄąĘęĮįŲųĐđŊŋ"}
)
_KNOWN = re.compile(r"[\0-\x7f\u00a1-\u017eȘșȚț–—‘’“”†‡…‰€™№](?<![ĦħĸĿŀŉŦŧ])")


def escape(text: str) -> str:
    plain = unicodedata.normalize("NFC", printable(text))
    plain = re.sub(r"(?<=\w)'(?=s\b)", "\u2019", plain)
    return re.sub(r"([-,])(?=\1)", r"\1{}", plain.translate(_ESCAPES))  # -- would be a dash


def beyond_pdflatex(escaped: str) -> str:
    """The characters in it that need XeLaTeX."""
    return "".join(dict.fromkeys(_KNOWN.sub("", escaped)))
