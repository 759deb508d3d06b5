"""The schema of dependence between inputs."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, TypeAdapter, WrapValidator, model_validator

from asse_cli.config.history import OneOrMore, Text
from asse_cli.config.section import AnyCase, Integer, Number, Section
from asse_cli.config.tagged import refuse

Family = Literal[
    "indep", "gaussian", "student", "clayton", "gumbel", "frank", "joe", "bb1", "bb6", "bb7", "bb8", "tawn"
]
Correlation = Annotated[Number, Field(ge=-1, le=1)]


def _one_or_list(one: Any, many: Any) -> WrapValidator:
    """Validate as whichever of the two the value's shape asks for, so that errors speak of that one alone."""
    return WrapValidator(lambda value, _: TypeAdapter(many if isinstance(value, list) else one).validate_python(value))


class PairCopula(Section):
    """The copula on one edge of a vine."""

    family: Annotated[Family, AnyCase] = Field(description="The family, by pyvinecopulib's name.")
    parameters: Annotated[list[Number], OneOrMore] = Field([], description="Its parameters, in pyvinecopulib's order.")
    rotation: Literal[0, 90, 180, 270] = Field(0, description="Degrees; 90 and 270 make the dependence negative.")


Tree = Annotated[PairCopula | list[PairCopula], _one_or_list(PairCopula, list[PairCopula])]
Matrix = list[list[Correlation]]


class DependenceSpec(Section):
    """A group of inputs that depend on each other, and on no other input."""

    inputs: Annotated[list[Text], OneOrMore] = Field(min_length=1, description="Names, or patterns such as wind*.")
    vine: Annotated[Literal["c", "d", "r", "fit"], AnyCase] | None = Field(
        None,
        description="c: the first input is the root. d: a chain in the listed order. r: any vine, by its `structure`. "
        "fit: selected from the inputs' series.",
    )
    trees: list[Tree] = Field(
        [], description="An entry a tree: one pair copula for all its edges, or a list. Trees left out are independent."
    )
    structure: list[list[Integer]] | None = Field(
        None, description="For `vine: r`: pyvinecopulib's R-vine matrix, with the inputs numbered from 1."
    )
    correlation: Annotated[Correlation | Matrix, _one_or_list(Correlation, Matrix)] | None = Field(
        None, description="A Gaussian copula: one correlation for all pairs, or a matrix."
    )

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if (self.vine is None) == (self.correlation is None):
            raise ValueError("needs `vine` or `correlation`, and only one of them")
        given = self.vine in ("c", "d", "r")
        if given and not self.trees:
            refuse((("vine",), "needs `trees`, such as [{family: gumbel, parameters: [2]}]"))
        if self.trees and not given:
            refuse((("trees",), "goes only with `vine: c`, `d` or `r`"))
        if (self.vine == "r") != (self.structure is not None):
            raise ValueError("`vine: r` and `structure` go together")
        return self
