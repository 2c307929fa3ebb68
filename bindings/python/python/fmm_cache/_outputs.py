"""The kinds of output that a sum can have, and their shapes."""

from dataclasses import dataclass
from enum import Flag, auto

from ._arguments import Array, Shape
from ._reports import Evaluation, Timings


class Outputs(Flag):
    """A set of kinds of output, such as ``Outputs.GRADIENTS | Outputs.PRESSURES``."""

    VALUES = auto()
    GRADIENTS = auto()
    HESSIANS = auto()
    PRESSURES = auto()


def wanted(outputs: Outputs) -> list[bool]:
    """Say for each kind whether it is in the set."""
    if not isinstance(outputs, Outputs):
        raise TypeError(f"outputs must be Outputs, such as Outputs.GRADIENTS, not {outputs!r}")
    return [kind in outputs for kind in Outputs]


@dataclass(frozen=True)
class Layout:
    """The axes of the right-hand sides and of one value, each of which may be absent."""

    sides: Shape
    entry: Shape

    def shaped(
        self, sums: tuple[list[Array], float | None, int, Timings], targets: int, outputs: Outputs
    ) -> Evaluation:
        """Give the flat arrays of the native module their shapes."""
        arrays, estimated_error, misses, timings = sums
        entries = (self.entry, (*self.entry, 3), (6,), ())
        values, gradients, hessians, pressures = (
            array.reshape(targets, *self.sides, *entry) if kind in outputs else None
            for array, entry, kind in zip(arrays, entries, Outputs, strict=True)
        )
        return Evaluation(
            values=arrays[0] if values is None else values,
            gradients=gradients,
            hessians=hessians,
            pressures=pressures,
            estimated_error=estimated_error,
            misses=misses,
            timings=timings,
        )
