"""Run a PLC program thousands of times at once, alone or against a simulated plant."""

from fbdsim import _charts, _controller, _inspect, _studies
from fbdsim._charts import *  # noqa: F403
from fbdsim._controller import *  # noqa: F403
from fbdsim._errors import CheckError, FaultWarning, SchemeError, SchemeWarning
from fbdsim._inspect import *  # noqa: F403
from fbdsim._loading import load
from fbdsim._native import Scheme, Signal, __version__
from fbdsim._simulation import Fault, Simulation
from fbdsim._snapshot import Snapshot
from fbdsim._studies import *  # noqa: F403
from fbdsim._trace import Trace
from fbdsim._verdicts import Verdict

__all__ = [
    "CheckError",
    "Fault",
    "FaultWarning",
    "Scheme",
    "SchemeError",
    "SchemeWarning",
    "Signal",
    "Simulation",
    "Snapshot",
    "Trace",
    "Verdict",
    "__version__",
    "load",
]
__all__ += _charts.__all__
__all__ += _controller.__all__
__all__ += _inspect.__all__
__all__ += _studies.__all__
