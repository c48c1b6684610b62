from ..arrays import Bools, Floats, Indices, Integers, Offsets, ShotMatrix

class Tanner:
    num_costs: int
    def __init__(self, checks: ShotMatrix, num_x_checks: int) -> None: ...

class Timetable:
    work: int
    def __init__(
        self,
        tanner: Tanner,
        *,
        link_starts: Indices,
        linked_gate: Indices,
        link_pair: Indices,
        wishes: Integers,
        depth: int,
    ) -> None: ...
    def layers(self) -> Indices: ...
    def present_hooks(self) -> Bools: ...
    def walk(self, hook_costs: Floats, heat: float, memory: float, most_work: int) -> bool: ...

class Hooks:
    def __init__(
        self, tanner: Tanner, first_check: int, end_check: int, danger_per_fault: float
    ) -> None: ...
    def faults(
        self,
        order: Indices,
        starts: Offsets,
        qubits: Indices,
        costs: Floats | None = None,
        unit_faults: int = 0,
    ) -> Indices: ...
