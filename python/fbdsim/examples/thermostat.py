"""Over many rooms and winters, does a thermostat keep the room warm, and how often does it start the heater?"""

from scipy import stats

import fbdsim
from fbdsim.examples import THERMOSTAT


def main() -> None:
    room = fbdsim.Model(method="euler")
    plc = room.add(fbdsim.load(THERMOSTAT))
    tau = room.parameter("tau", stats.uniform(1800, 1800))  # seconds
    outside = room.parameter("outside", stats.norm(0, 6))
    temp = room.state("temp", 18.0)
    temp.rate = (outside + 35 * plc["heater"] - temp) / tau
    plc["temperature"] = temp * 100
    room.measure("starts", fbdsim.count(fbdsim.rises(plc["heater"])))
    room.require("warm", fbdsim.always(temp > 19, after="1h"))
    print(fbdsim.study(room, runs=10_000, duration="6h", dt="1s", seed=1))


if __name__ == "__main__":
    main()
