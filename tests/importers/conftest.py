"""Import a file as a user does, and read back the case that was written."""

from dataclasses import dataclass
from pathlib import Path

import pytest

import fortify
from fortify.model.routes import RouteGraph


@dataclass
class Imported:
    case: fortify.Case
    text: str
    report: str

    @property
    def analysis(self):
        return self.case.analyses[0]

    @property
    def network(self):
        return self.analysis.network

    @property
    def terminals(self):
        return {node.id for node in self.network.nodes if node.terminal}

    @property
    def objectives(self):
        return [objective.id for objective in self.analysis.objectives]

    def movements(self, node):
        """The pairs of neighbours between which a train can pass the node, as in `A/B`."""
        edges = self.network.edges_at[node]
        beyond = {edge.id: edge.end if edge.start == node else edge.start for edge in edges}
        allows = self.network.node[node].allows
        pairs = [(a, b) for a in beyond for b in beyond if allows(a, b)]
        return {"/".join(sorted((beyond[a], beyond[b]))) for a, b in pairs}

    def has_route(self, start, end):
        return RouteGraph(self.network).between([start], end).exists

    def unfortified(self):
        """Each objective's reliability when nothing is done."""
        return fortify.solve(self.case).analyses[0].classes[0].reliability


@pytest.fixture
def run_import(cli):
    def run(content, flags, name):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        Path("case.yaml").unlink(missing_ok=True)
        return cli("import", name, "--out", "case.yaml", *flags)

    return run


@pytest.fixture
def imported(run_import):
    """Every case that is imported this way must be read without a warning.

    `warns` is part of the import's own warning. Without it there must be none, except that the
    objectives miss most components, as they do in many a tiny graph.
    """

    def run(content, *flags, name="layout", warns=""):
        ran = run_import(content, flags, name)
        assert ran.exit_code == 0, ran.stderr
        assert warns or ran.stderr.count("warning:") == ran.stderr.count("depend on only")
        assert warns in " ".join(ran.stderr.split())
        case = fortify.load_case("case.yaml")
        assert case.warnings == ()
        return Imported(case, Path("case.yaml").read_text("utf-8"), " ".join(ran.stdout.split()))

    return run


@pytest.fixture
def refused(run_import):
    """The error message. Nothing may have been written."""

    def run(content, *flags, name="layout"):
        ran = run_import(content, flags, name)
        assert ran.exit_code == 2
        assert not Path("case.yaml").exists()
        return ran.stderr.removeprefix("error: ").strip()

    return run
