"""From a formula's text to its terms, before any column is read."""

import ast
import functools
import re
from collections.abc import Container, Sequence
from typing import TYPE_CHECKING, Any

from ..interop.extras import require

if TYPE_CHECKING:
    from formulaic.parser.types import Factor, Operator, Term

MOST_COLUMNS = 1000  # a fit's time grows as the square of the columns, times the rows
OFFSET_ALONE = "An offset is a term of its own, added as in x + offset(-2 * np.log(t))."
# On the way to a formula that is narrow enough, as in (.)**3 - (.)**2. Each is a tenth of a second.
_MOST_TERMS, _MOST_PRODUCTS = 2 * MOST_COLUMNS, 20 * MOST_COLUMNS
_TOKENS = re.compile(
    r""" "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])*'   # strings, which are left alone
    | `(?P<quoted>[^`]*)` | (?<![\w.])(?P<called>\w+)(?=\() """,
    re.VERBOSE,
)


class _TooManyTerms(Exception):
    pass


def formulaic(module: str = "") -> Any:
    return require(f"formulaic.{module}".rstrip("."), "A formula or a category")


def require_few_columns(count: int, label: str, cause: str = "") -> None:
    if count > MOST_COLUMNS:
        raise ValueError(
            f"{label} would have at least {count} columns, and the most is {MOST_COLUMNS}. "
            + (cause or "Use fewer covariates.")
        )


def alias(name: str) -> str:
    return f"_column_{name.encode().hex()}_"


def unquoted(code: str, functions: Container[str] = ()) -> str:
    """Python code with identifiers for `quoted names`, and with calls of `functions` renamed.

    formulaic's own identifiers may be random, or be put back wrongly, as in e`x`p(`x`). A function
    is renamed so that a column such as "center" cannot hide it.
    """

    def identifier(match: re.Match[str]) -> str:
        if match["quoted"] is not None:
            return f" {alias(match['quoted'])} "
        return f"_call_{match[0]}" if match["called"] in functions else match[0]

    return _TOKENS.sub(identifier, code).strip()


def requoted(code: str) -> str:
    return re.sub("_column_([0-9a-f]*)_", lambda m: f"`{bytes.fromhex(m[1]).decode()}`", code)


def calls_offset(code: str) -> bool:
    match ast.parse(unquoted(code), mode="eval").body:
        case ast.Call(func=ast.Name(id="offset"), args=[_], keywords=[]):
            return True
    return False


def is_offset(factor: "Factor") -> bool:
    return factor.eval_method.value == "python" and calls_offset(factor.expr)


def _bounded(operator: "Operator", colon: "Operator") -> "Operator":
    """An operator that multiplies terms, made to stop as soon as they are too many."""

    def product(by: "Operator", left: Any, right: Any) -> Any:
        if len(left) * len(right) > _MOST_PRODUCTS:
            raise _TooManyTerms
        if len(terms := by.to_terms(left, right)) > _MOST_TERMS:
            raise _TooManyTerms
        return terms

    def power(base: Any, exponent: Any) -> Any:
        """One factor at a time: formulaic's own lists all nᵏ products before it drops repeats."""
        text, terms = "+".join(map(str, exponent)), base
        if not text.isdecimal() or not int(text):
            raise SyntaxError(f"the power {text} is not a positive integer; for arithmetic use I()")
        for _ in range(min(int(text), len(base)) - 1):
            terms = product(colon, terms, base)
        return terms

    return formulaic("parser.types").Operator(
        operator.symbol,
        arity=2,
        precedence=operator.precedence,
        associativity=operator.associativity,
        to_terms=power if operator.symbol in ("**", "^") else functools.partial(product, operator),
    )


@functools.cache
def _parser() -> Any:
    parser = formulaic("parser")

    class Resolver(parser.DefaultOperatorResolver):  # type: ignore[name-defined]
        @property
        def operators(self) -> "list[Operator]":
            usual, products = super().operators, (":", "*", "**", "^")
            colon = next(operator for operator in usual if operator.symbol == ":")
            return [_bounded(o, colon) if o.symbol in products else o for o in usual]

    return parser.DefaultFormulaParser(operator_resolver=Resolver())


def parse(text: str | None, names: Sequence[str], label: str, intercept: bool) -> "list[Term]":
    """The terms, offsets last. With `text` None they are all the columns."""
    library, types = formulaic(), formulaic("parser.types")
    # Factors are told apart by their text, and a column may well be named 1.
    one = types.Term([types.Factor("(1)", eval_method="literal")])
    if text is None:
        return [one, *(types.Term([types.Factor(name, eval_method="lookup")]) for name in names)]
    try:
        tokens, safe = formulaic("parser.algos").tokenize(text), text
        codes = [token.token for token in tokens if token.kind is types.Token.Kind.PYTHON]
        for code in sorted(codes, key=len, reverse=True):
            safe = safe.replace(code, unquoted(code))
        context = {"__formulaic_variables_available__": names}  # as its own error message asks
        parsed = library.Formula.from_spec(safe, parser=_parser(), context=context)
    except _TooManyTerms:
        raise ValueError(
            f"{label}, {text!r}, expands to thousands of terms, and the most is {MOST_COLUMNS} "
            "columns. Use fewer covariates, or interactions of a lower order."
        ) from None
    except (library.errors.FormulaicError, SyntaxError) as error:
        reason = str(error).partition("\n")[0].rstrip(".")  # the rest is in terminal colours
        advice = " For R's as.factor(x), write C(x)." * ("as.factor" in text)
        raise ValueError(f"{label}, {text!r}, could not be read: {reason}.{advice}") from error
    if not isinstance(parsed, library.SimpleFormula):
        raise ValueError(f"{label} must have no left-hand side, and no '|': {text!r}.")
    if "1" in names and re.search(r"`1`|(?<![\w.)`])\.(?![\w.])", text):
        raise ValueError(f"{label} would take the column named 1 for the intercept. Rename it.")
    require_few_columns(len(parsed), label)
    terms = [
        types.Term(types.Factor(requoted(f.expr), eval_method=f.eval_method) for f in term.factors)
        for term in parsed
    ]
    offsets = [term for term in terms if any(map(is_offset, term.factors))]
    typed = {ast.dump(ast.parse(unquoted(code))) for code in codes if calls_offset(code)}
    if len(offsets) != len(typed) or any(len(term.factors) > 1 for term in offsets):
        raise ValueError(f"{label}, {text!r}, subtracts or multiplies an offset. {OFFSET_ALONE}")
    terms = [term for term in terms if term not in offsets] + offsets
    return [one, *(term for term in terms if term.degree)] if intercept else terms
