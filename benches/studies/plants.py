"""The closed loops that are timed. Each stresses another kind of arithmetic."""

from typing import Any

from studies.closed_loop import ClosedLoop, Functions, Table, Values
from studies.controllers import pi, thermostat


def canal() -> ClosedLoop:
    """Roots: a pump feeds three pools, with sluices between them and a weir at the end."""

    def rates(f: Functions, v: Values) -> Values:
        first_sluice = v["sluice"] * f.sqrt(f.maximum(v["upper"] - v["middle"], 0.0))
        second_sluice = v["sluice"] * f.sqrt(f.maximum(v["middle"] - v["lower"], 0.0))
        weir = v["weir"] * v["lower"] * f.sqrt(v["lower"])
        return {
            "upper": (v["drive"] - first_sluice) / 400.0,
            "middle": (first_sluice - second_sluice) / 300.0,
            "lower": (second_sluice - weir) / 500.0,
        }

    return ClosedLoop(
        name="canal (roots)",
        controller=pi(target=0.8, gain=2.0, reset=0.002, most=4.0),
        dt_ms=1000,
        parameters={"sluice": (1.5, 3.0), "weir": (1.5, 2.5)},
        states={"upper": 1.5, "middle": 1.0, "lower": 0.5},
        reading=lambda f, v: v["lower"],
        rates=rates,
    )


def battery() -> ClosedLoop:
    """Exponentials: a cell is charged up to a voltage, and its resistance falls as it warms."""

    def rates(f: Functions, v: Values) -> Values:
        resistance = v["resistance"] * f.exp(0.03 * (25.0 - v["temp"]))
        side_current = 0.01 * f.exp(20.0 * v["excess"])
        return {
            "charge": (v["drive"] - side_current) / v["capacity"],
            "excess": (v["drive"] * resistance - v["excess"]) / 30.0,
            "temp": (v["drive"] * v["excess"] - 0.05 * (v["temp"] - 15.0)) / 45.0,
        }

    return ClosedLoop(
        name="battery (exponentials)",
        controller=pi(target=4.1, gain=10.0, reset=0.5, most=3.0),
        dt_ms=1000,
        parameters={"resistance": (0.02, 0.05), "capacity": (9000.0, 12_000.0)},
        states={"charge": 0.05, "excess": 0.0, "temp": 15.0},
        reading=lambda f, v: 3.45 + 0.7 * v["charge"] - 0.5 * f.exp(-15.0 * v["charge"]) + v["excess"],
        rates=rates,
    )


def ferry() -> ClosedLoop:
    """Trigonometry: a ferry keeps to its line across a river, whose current is strongest in the middle."""

    def rates(f: Functions, v: Values) -> Values:
        rudder = v["drive"] - 0.5
        return {
            "across": v["speed"] * f.cos(v["heading"]),
            "drift": v["speed"] * f.sin(v["heading"]) + v["current"] * f.sin(v["across"] * 0.002),
            "heading": v["turning"],
            "turning": (0.05 * v["speed"] * rudder - v["turning"]) / 4.0,
        }

    return ClosedLoop(
        name="ferry (trigonometry)",
        controller=pi(target=0.0, gain=1.5, reset=0.002, most=1.0),
        dt_ms=100,
        parameters={"speed": (3.0, 4.0), "current": (0.5, 1.5)},
        states={"across": 0.0, "drift": 5.0, "heading": 0.0, "turning": 0.0},
        reading=lambda f, v: v["heading"] + 0.02 * v["drift"] + 2.0 * v["turning"],
        rates=rates,
    )


def drive_shaft(discs: int = 10) -> ClosedLoop:
    """Many linear states: a motor turns a load through a shaft that twists."""

    def rates(f: Functions, v: Values) -> Values:
        springs = [v["stiffness"] * v[f"twist{k}"] for k in range(discs - 1)]
        torques = [v["drive"], *springs, v["load"] * v[f"speed{discs - 1}"]]
        speeds = {f"speed{k}": torques[k] - torques[k + 1] - 0.1 * v[f"speed{k}"] for k in range(discs)}
        return speeds | {f"twist{k}": v[f"speed{k}"] - v[f"speed{k + 1}"] for k in range(discs - 1)}

    return ClosedLoop(
        name=f"drive shaft ({2 * discs - 1} linear states)",
        controller=pi(target=10.0, gain=5.0, reset=0.02, most=60.0),
        dt_ms=10,
        parameters={"stiffness": (200.0, 400.0), "load": (1.0, 3.0)},
        states={f"speed{k}": 0.0 for k in range(discs)} | {f"twist{k}": 0.0 for k in range(discs - 1)},
        reading=lambda f, v: v["speed0"],
        rates=rates,
    )


def wind_turbine() -> ClosedLoop:
    """Tables: the blades' pitch holds the rotor's speed. Each run reads the curves at other places."""
    torque_by_tip_ratio = Table(12.0, (0.1, 0.14, 0.25, 0.45, 0.7, 0.92, 1.0, 0.95, 0.84, 0.7, 0.55, 0.4, 0.24))
    share_by_pitch = Table(30.0, (1.0, 0.96, 0.88, 0.77, 0.65, 0.52, 0.4, 0.29, 0.19, 0.11, 0.05))

    def rates(f: Functions, v: Values) -> Values:
        torque = f.lookup(40.0 * v["speed"] / v["wind"], torque_by_tip_ratio) * f.lookup(v["pitch"], share_by_pitch)
        return {
            "speed": 0.002 * v["wind"] * v["wind"] * torque - v["generator"] * v["speed"],
            "pitch": (30.5 - v["drive"] - v["pitch"]) * 2.0,
        }

    return ClosedLoop(
        name="wind turbine (tables)",
        controller=pi(target=2.0, gain=20.0, reset=0.1, most=30.0),
        dt_ms=50,
        parameters={"wind": (9.0, 22.0), "generator": (0.05, 0.08)},
        states={"speed": 1.5, "pitch": 10.0},
        reading=lambda f, v: v["speed"],
        rates=rates,
    )


def room() -> ClosedLoop:
    """One state under on-off control, so that any overhead shows."""
    return ClosedLoop(
        name="thermostat (one state)",
        controller=thermostat(),
        dt_ms=1000,
        parameters={"tau": (1800.0, 3600.0), "outside": (-10.0, 10.0)},
        states={"temp": 18.0},
        reading=lambda f, v: v["temp"] * 100.0,
        rates=lambda f, v: {"temp": (v["outside"] + 35.0 * v["heater"] - v["temp"]) / v["tau"]},
        method="euler",
    )


def heated_rod(cells: int) -> ClosedLoop:
    """A linear chain of any length: a rod is heated at one end, and loses heat all along."""
    names = [f"cell{k}" for k in range(cells)]

    def rates(f: Functions, v: Values) -> Values:
        temps: list[Any] = [v["drive"], *(v[name] for name in names), 20.0]
        flows = [v["conduction"] * (temps[k] - temps[k + 1]) for k in range(cells + 1)]
        return {name: flows[k] - flows[k + 1] + v["loss"] * (20.0 - v[name]) for k, name in enumerate(names)}

    return ClosedLoop(
        name=f"heated rod ({cells} linear states)",
        controller=pi(target=80.0, gain=1.0, reset=0.05, most=200.0),
        dt_ms=1000,
        parameters={"conduction": (0.1, 0.3), "loss": (0.001, 0.003)},
        states=dict.fromkeys(names, 25.0),
        reading=lambda f, v: v["cell0"],
        rates=rates,
    )


ALL = [canal(), battery(), ferry(), drive_shaft(), wind_turbine(), room()]
