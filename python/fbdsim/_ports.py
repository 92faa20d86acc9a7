"""The ports of whatever stands for a scheme."""

from abc import ABC, abstractmethod

from fbdsim._native import Scheme, Signal


class SchemeBuilder(ABC):
    """A Chart or a Model, which answers as the scheme that it makes."""

    @abstractmethod
    def _scheme(self) -> Scheme: ...

    @property
    def inputs(self) -> dict[str, Signal]:
        return self._scheme().inputs

    @property
    def outputs(self) -> dict[str, Signal]:
        return self._scheme().outputs

    @property
    def parameters(self) -> dict[str, Signal]:
        return self._scheme().parameters

    @property
    def signals(self) -> dict[str, Signal]:
        return self._scheme().signals

    @property
    def warnings(self) -> list[str]:
        return self._scheme().warnings
