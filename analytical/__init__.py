"""Closed forms, each for one pattern of edges. ``patterns`` says which a section has."""

from collections.abc import Iterator, Sequence
from importlib import import_module

from trilith.analytical.patterns import recognise
from trilith.core.levels import Level, Levels
from trilith.model.section import Section
from trilith.model.tensors import Array


def why_not_applicable(section: Section) -> str | None:
    pattern = recognise(section)
    return pattern if isinstance(pattern, str) else None


def method() -> Levels:
    return _levels


def _levels(sections: Sequence[Section], targets: Array, tolerance: float) -> Iterator[Level]:
    """A second evaluation, with other roundings and with fewer terms or coarser rules, shows the error.

    Only a series whose length is not known beforehand has more than one level.
    """
    from trilith.analytical.evaluation import Evaluation

    pattern = recognise(sections[0])
    assert not isinstance(pattern, str)
    form = getattr(import_module(f"trilith.analytical.{pattern.module}"), pattern.solution)
    for terms in pattern.terms:
        answers = [form(section, Evaluation(terms, is_check=False)) for section in sections]
        checks = [form(section, Evaluation(terms, is_check=True)) for section in sections]
        yield Level(answers, checks, 0, pattern.description, safety=2.0, floor=pattern.rounding)
