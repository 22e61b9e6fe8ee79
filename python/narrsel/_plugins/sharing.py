"""Finds data that one plugin reads and another may change, such as a regime that a law notes down for the agents.

A compiled rule holds the values that such data had before the run.
"""

from dis import Instruction

import numpy as np

from narrsel._plugins.definitions import Definition
from narrsel._plugins.fingerprint import Contents
from narrsel._plugins.reach import assigns_outside, instructions, names_in
from narrsel._plugins.sandbox import OutsideEffect, Sandbox

_ASSIGN_ANY_NAME = {"setattr", "delattr", "__setattr__", "__dict__", "vars", "globals", "exec"}
# The methods of lists, sets and dictionaries that change them, and the functions of `operator` that do.
_CHANGE_CONTAINERS = """add append clear difference_update discard extend insert intersection_update pop popitem remove
    reverse setdefault sort symmetric_difference_update update delitem setitem iadd iand iconcat imul ior isub ixor
    methodcaller"""


def name_changed_by(writer: Definition, read: Sandbox) -> str | None:
    """What `writer` may change, of all that was copied into the sandbox."""
    contents = Contents(writer)
    if assigned := _assigned(read.names, contents):
        return min(assigned)
    for name, value in read.data:
        # NumPy has too many ways of writing to an array to list, and a slice of one is another object.
        if isinstance(value, np.ndarray):
            if any(isinstance(it, np.ndarray) and np.may_share_memory(it, value) for it in contents.library_values):
                return name
        elif contents.reaches(value) and _may_change_containers(writer, contents):
            return name
    return None


def _assigned(names: set[str], contents: Contents) -> set[str]:
    """Setting a new object up changes nobody's data."""
    codes = [it for it in contents.codes if it.co_name not in ("__init__", "__post_init__")]
    if any(names_in(it) & _ASSIGN_ANY_NAME for it in codes):
        return names
    return names & {step.argval for code in codes for step, _ in instructions(code) if assigns_outside(step, code)}


def _may_change_containers(writer: Definition, contents: Contents) -> bool:
    try:
        Sandbox().copy(writer.functions)
    except OutsideEffect:
        return True
    steps = (step for code in contents.codes for step, _ in instructions(code))
    return not contents.names.isdisjoint(_CHANGE_CONTAINERS.split()) or any(map(_is_in_place, steps))


def _is_in_place(step: Instruction) -> bool:
    return step.opname in ("STORE_SUBSCR", "STORE_SLICE", "DELETE_SUBSCR") or (
        step.opname == "BINARY_OP" and step.argrepr.endswith("=")
    )
