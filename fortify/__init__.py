"""Find every cost-efficient portfolio of actions that fortify a network.

`load_case` reads a case from a file or a mapping, and `import_network` makes one from another
tool's file. `solve` finds its portfolios, and `evaluate`, `rank`, `schedule`, `restore` and `sweep`
answer the other questions. What is named here is public, and the modules behind it are not.

The examples in the docstrings assume `import fortify`, the case that `fortify new starter` writes,
and a small EPANET model named town.inp.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fortify.model.version import __version__

if TYPE_CHECKING:
    from fortify.api.answers import Answer
    from fortify.api.importing import ImportedNetwork, import_network
    from fortify.api.loading import load_case, with_objective
    from fortify.api.questions import evaluate, rank, restore, schedule
    from fortify.api.results import Result
    from fortify.api.solver import solve
    from fortify.api.sweeping import sweep
    from fortify.model.case import Analysis, Case
    from fortify.model.decisions.evaluation import Evaluation
    from fortify.model.decisions.ranking import Ranking
    from fortify.model.decisions.restoration import Restoration
    from fortify.model.decisions.schedule import Schedule
    from fortify.model.decisions.sweep import Sweep, SweptPlan
    from fortify.model.errors import CaseError, LimitError
    from fortify.model.money import Money, Span, Worth
    from fortify.model.objective import Custom
    from fortify.model.options import Options, Progress
    from fortify.model.result import AnalysisResult, BudgetLevel, Portfolio
    from fortify.output.storage.files import OutputError

__all__ = [
    "Analysis",
    "AnalysisResult",
    "Answer",
    "BudgetLevel",
    "Case",
    "CaseError",
    "Custom",
    "Evaluation",
    "ImportedNetwork",
    "LimitError",
    "Money",
    "Options",
    "OutputError",
    "Portfolio",
    "Progress",
    "Ranking",
    "Restoration",
    "Result",
    "Schedule",
    "Span",
    "Sweep",
    "SweptPlan",
    "Worth",
    "__version__",
    "evaluate",
    "import_network",
    "load_case",
    "rank",
    "restore",
    "schedule",
    "solve",
    "sweep",
    "with_objective",
]

_HOMES = {
    "api.answers": ["Answer"],
    "api.importing": ["ImportedNetwork", "import_network"],
    "api.loading": ["load_case", "with_objective"],
    "api.questions": ["evaluate", "rank", "restore", "schedule"],
    "api.results": ["Result"],
    "api.solver": ["solve"],
    "api.sweeping": ["sweep"],
    "model.case": ["Analysis", "Case"],
    "model.decisions.evaluation": ["Evaluation"],
    "model.decisions.ranking": ["Ranking"],
    "model.decisions.restoration": ["Restoration"],
    "model.decisions.schedule": ["Schedule"],
    "model.decisions.sweep": ["Sweep", "SweptPlan"],
    "model.errors": ["CaseError", "LimitError"],
    "model.money": ["Money", "Span", "Worth"],
    "model.objective": ["Custom"],
    "model.options": ["Options", "Progress"],
    "model.result": ["AnalysisResult", "BudgetLevel", "Portfolio"],
    "output.storage.files": ["OutputError"],
}


def __getattr__(name: str) -> object:
    """Import on first use, so that a command which needs no numpy starts without it."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"fortify.{module}"), name)
    raise AttributeError(f"module 'fortify' has no attribute '{name}'")


def __dir__() -> list[str]:
    """List the public names before they are imported, for `help` and for completion."""
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
