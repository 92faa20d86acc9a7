"""The controllers of the studies, each as a program for fbdsim and as a function for the peers."""

from workloads import HERE

from studies.closed_loop import Controller, Functions, Values


def pi(target: float, gain: float, reset: float, most: float) -> Controller:
    """A PI controller in velocity form. Its output `drive` lies between 0 and `most`."""
    source = f"""
        PROGRAM Regulator
        VAR_INPUT reading : LREAL; END_VAR
        VAR_OUTPUT drive : LREAL; END_VAR
        VAR error, last_error : LREAL; END_VAR
        error := {target} - reading;
        drive := LIMIT(0.0, drive + {gain} * (error - last_error) + {reset} * error, {most});
        last_error := error;
        END_PROGRAM"""

    def scan(f: Functions, v: Values) -> Values:
        error = target - v["reading"]
        drive = v["drive"] + gain * (error - v["last_error"]) + reset * error
        return {"drive": f.minimum(f.maximum(drive, 0.0), most), "last_error": error}

    return Controller(source.encode(), ("drive", "last_error"), scan)


def thermostat() -> Controller:
    def scan(f: Functions, v: Values) -> Values:
        limit = 2000.0 + 400.0 * v["heater"]
        return {"heater": f.where(f.rint(v["reading"]) <= limit, 1.0, 0.0)}

    return Controller((HERE / "schemes" / "thermostat.scheme").read_bytes(), ("heater",), scan)
