"""The names of columns. LAS's fields are spelled as in laspy and in conditions."""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from ._flags import FLAGS, Flag
from ._options import names

_ELEMENTS = {"position": ("x", "y", "z"), "rgb": ("red", "green", "blue")}
_STANDARD = {
    "return number",
    "number of returns",
    "classification flags",
    "scan flags",
    "scan angle rank",
    "scan angle",
    "user data",
    "point source id",
    "gps-time",
    "scan index",
}


class Element(NamedTuple):
    """One number of one attribute, which becomes one column."""

    attribute: str
    number: int


class Origin(NamedTuple):
    """Where a column comes from: a whole element, or a flag within it."""

    element: Element
    flag: Flag | None = None


Choice: TypeAlias = dict[str, Origin]


class Names:
    """A name for each element, which no other element has."""

    def __init__(self, elements: Iterable[Element]) -> None:
        elements = list(elements)
        with_several = {element.attribute for element in elements if element.number > 0}
        self.of: dict[Element, str] = {}
        for element in elements:
            name = _name(element, element.attribute in with_several)
            while name in self.of.values():
                name += "_"
            self.of[element] = name

    def choose(self, wanted: object) -> Choice:
        """Find x, y and z and the `wanted` columns, attributes or flags; or all, for None."""
        if wanted is None:
            return self._whole(self.of)
        choice: Choice = {}
        for name in ["position", *names(wanted)]:
            choice |= self._whole(self._elements(name)) or self._flag(name)
        return choice

    def _whole(self, elements: Iterable[Element]) -> Choice:
        return {self.of[element]: Origin(element) for element in elements}

    def _elements(self, wanted: object) -> list[Element]:
        for spell in (str, _loosely):
            by_column = [
                e for e, name in self.of.items() if spell(name) == spell(wanted)
            ]
            by_attribute = [e for e in self.of if spell(e.attribute) == spell(wanted)]
            if by_column or by_attribute:
                return by_column[:1] or by_attribute
        return []

    def _flag(self, wanted: object) -> Choice:
        flag = FLAGS.get(_loosely(wanted))
        if flag is not None and (holders := self._elements(flag.holder)):
            return {_loosely(wanted): Origin(holders[0], flag)}
        flags = [name for name, flag in FLAGS.items() if self._elements(flag.holder)]
        known = ", ".join([*self.of.values(), *flags])
        raise ValueError(f"attributes=: there is no {wanted!r}. Choose from {known}.")


def _name(element: Element, has_several: bool) -> str:
    attribute, number = element
    if not has_several:
        return _loosely(attribute) if attribute in _STANDARD else attribute
    known = _ELEMENTS.get(attribute, ())
    return known[number] if number < len(known) else f"{attribute}_{number}"


def _loosely(name: object) -> str:
    return str(name).lower().replace(" ", "_").replace("-", "_")
