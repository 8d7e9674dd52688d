"""The checked keys of a case to its analyses."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, TypeVar

from fortify.case.actions import build_catalogue, build_interactions
from fortify.case.files import Source
from fortify.case.judgements import build_requirements, build_risk, build_scenarios, build_weights
from fortify.case.network import build_layout
from fortify.case.objectives import Goals, build_goals
from fortify.case.report import quoted
from fortify.case.statements import build_statements
from fortify.case.tree import Entries, Text
from fortify.model.case import Analysis, Range

T = TypeVar("T")

_WEIGHINGS = ("preferences", "weights", "volumes")
_DECLARATIONS = ("network", "stations", "joins", "objectives", "volumes", "actions")
_ABSENT = ()


def build_analyses(top: Entries, source: Source) -> tuple[Analysis, ...]:
    """Every analysis. They are fit for use only if no error was reported."""
    builder = _Builder(top, source)
    named = top.get("analyses") or {Text("main", top.where): Entries(top.where)}
    return tuple(builder.analysis(name, own) for name, own in named.items() if own is not None)


class _Builder:
    """Builds each part once, however many analyses share it."""

    def __init__(self, top: Entries, source: Source) -> None:
        self._top = top
        self._source = source
        self._report = source.report
        self._built: dict[tuple[object, ...], tuple[Any, object]] = {}

    def analysis(self, name: Text, own: Entries) -> Analysis:
        keys = {**self._top, **own}
        # A shared key can be wrong only here, if this analysis declares other ids.
        redeclares = any(key in own for key in _DECLARATIONS)

        def build(builder: Callable[..., T], key: str, *context: object) -> T:
            self._report.aside = (
                f" (In analysis '{name}'.)" if redeclares and key not in own else ""
            )
            try:
                return self._once(builder, keys.get(key, _ABSENT), *context)
            finally:
                self._report.aside = ""

        self._check_present(keys, own)
        layout = build(build_layout, "network")
        goals = build(build_goals, "objectives", keys.get("volumes", _ABSENT), layout)
        catalogue = build(build_catalogue, "actions", layout, ())
        weighing = self._weighing(own) or self._weighing(self._top)
        weights: Mapping[str, Range] | None = None
        if weighing == "weights":
            weights = build(build_weights, "weights", goals)
        elif weighing == "volumes":
            weights = self._volumes(goals, keys)
        budget = keys.get("budget")
        return Analysis(
            name=str(name),
            network=layout.network,
            objectives=goals.objectives,
            actions=catalogue.actions,
            interactions=build(build_interactions, "interactions", layout, catalogue, ()),
            budget=budget if isinstance(budget, Fraction) else None,
            constraints=build(build_statements, "constraints", catalogue.declared, ()),
            preferences=(
                build(build_statements, "preferences", goals.declared, ())
                if weighing == "preferences"
                else ()
            ),
            weights=weights,
            requirements=build(build_requirements, "requirements", goals),
            scenarios=build(build_scenarios, "scenarios", layout),
            risk=build(build_risk, "risk"),
        )

    def _once(self, builder: Callable[..., T], *arguments: object) -> T:
        key = (builder, *map(id, arguments))
        if key not in self._built:
            # The arguments are kept so that no other object can take their identity.
            self._built[key] = builder(*arguments, self._report), arguments
        result: T = self._built[key][0]
        return result

    def _check_present(self, keys: Mapping[str, Any], own: Entries) -> None:
        if "network" not in keys and "stations" not in keys:
            self._report.error(self._top.where, "the case needs a 'network'.")
        if keys.get("objectives", {}) == {} and "volumes" not in keys:
            self._report.error(
                keys.get("objectives", self._top).where,
                "the case needs 'objectives', such as AB: {connect: [A, B]}.",
            )

    def _weighing(self, fields: Entries) -> str | None:
        """Which of the three ways to weigh the objectives is used at this level."""
        given = [key for key in _WEIGHINGS if key in fields]
        if len(given) > 1 and fields.get("preferences") == []:
            given.remove("preferences")
        if len(given) > 1:
            message = f"{quoted(given)} each set the weights. Keep one, or use 'analyses'."
            self._report.error(fields.place(given[-1]), message)
        return given[0] if given else None

    def _volumes(self, goals: Goals, keys: Mapping[str, Any]) -> Mapping[str, Range]:
        if not any(high for _, high in goals.volumes.values()) and not self._report.failed:
            self._report.error(keys["volumes"].where, "no volume is above 0.")
        return goals.volumes
