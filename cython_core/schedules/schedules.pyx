"""Searches for the times of a CSS code's gates. A *gate* joins a check to one of its qubits.

Stored statistics are keyed by the circuit, so every result must be the same on every machine. Only
integers and the four basic operations on doubles are used, and never a clock.
"""

include "schedules/tanner.pxi"
include "schedules/timetable.pxi"
include "schedules/hook_costs.pxi"
