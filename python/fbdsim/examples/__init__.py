"""Examples that ship with the package. Try `python -m fbdsim.examples.thermostat`."""

from pathlib import Path

__all__ = ["THERMOSTAT"]

THERMOSTAT = Path(__file__).with_name("thermostat.scheme")
