"""What each case must achieve, and the flags that it runs with."""

from pathlib import Path
from typing import NamedTuple

import yaml

from benchmarks.measure import Measurement

MISSED = "MISSED"
_SUMS = 20


def verdict(goal: str, met: bool) -> str:
    return f"{goal}: {'met' if met else MISSED}"


class Goal(NamedTuple):
    """An answer within so many import floors or seconds, and so much memory."""

    mebibytes: int
    floors: float = 0
    seconds: float = 0
    tolerance: str = ""

    def judge(self, measured: Measurement, floor: float) -> str:
        met = measured.seconds <= (self.seconds or self.floors * floor)
        met &= measured.mebibytes <= self.mebibytes and measured.status == 0
        time = f"{self.seconds:g} s" if self.seconds else f"{self.floors:g} floors"
        answer = f"within {self.tolerance}" if self.tolerance else "exact"
        return verdict(f"{answer} in {time}, {self.mebibytes} MiB", met)


_STATION = Goal(1024, floors=30)
_REALISTIC = Goal(2048, floors=30)
_LARGEST = Goal(8192, seconds=60, tolerance="1%")
_GOALS = {
    "siilinjarvi": Goal(150, floors=1.5),
    "north-savo": Goal(1024, floors=3.5),
    "ranges-siilinjarvi": Goal(1024, floors=10),
    **dict.fromkeys(["ranges-kemi", "ranges-joensuu"], Goal(8192, seconds=60)),
    **dict.fromkeys(["town-120", "town-1200"], Goal(4096, seconds=60)),
    **dict.fromkeys(["Net3", "pglib_opf_case118_ieee", "mv_oberrhein"], Goal(4096, seconds=60)),
    "ky4": Goal(4096, floors=30),
    "finland": Goal(8192, seconds=15),
    **dict.fromkeys(["lahti", "tampere", "kouvola", "equal-250"], Goal(4096, seconds=60)),
    **dict.fromkeys(
        ["ladder-2x200-budget-10", "unweighted-150", "unweighted-oulu"], Goal(8192, seconds=60)
    ),
    **dict.fromkeys(
        ["rivals-150", "rivals-250", "rivals-kouvola", "rivals-oulu", "rivals-tampere"], _LARGEST
    ),
    **dict.fromkeys(["ranked-250", "ranked-tampere"], _LARGEST),
    **dict.fromkeys(["power-aragon", "power-madrid", "power-scotland"], _LARGEST),
}
_PRICED = ("rivals-", "ranked-")


def goal_of(case: Path) -> Goal:
    usual = _REALISTIC if case.stem.startswith((*_PRICED, "power-")) else _STATION
    return _GOALS.get(case.stem, usual)


def flags_of(case: Path) -> list[str]:
    """The goal's tolerance, and for a priced case twenty even sums up to its budget."""
    tolerance = goal_of(case).tolerance
    flags = [f"--tolerance={tolerance}"] if tolerance else []
    if case.stem.startswith(_PRICED) and (
        budget := yaml.safe_load(case.read_bytes()).get("budget")
    ):
        sums = (f"{budget * step / _SUMS:.12g}" for step in range(1, _SUMS + 1))
        flags.append(f"--budgets={','.join(sums)}")
    return flags
