"""The steps of all methods."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from miip_pipeline.errors import MiipError
from miip_pipeline.planning.steps import Step


@dataclass(frozen=True)
class Graph:
    methods: Mapping[str, tuple[Step, ...]]  # each method's last steps

    @cached_property
    def steps(self) -> dict[str, Step]:
        """Every step by name, each after its inputs."""
        found: dict[str, Step] = {}

        def visit(step: Step) -> None:
            if step.name not in found:
                for upstream in (*step.inputs, *step.inputs_below_state):
                    visit(upstream)
                found[step.name] = step

        for targets in self.methods.values():
            for target in targets:
                visit(target)
        return found

    def targets(self, method: str) -> tuple[Step, ...]:
        if method not in self.methods:
            raise MiipError(f"No method is called {method!r}. Use {', '.join(self.methods)}.")
        return self.methods[method]
