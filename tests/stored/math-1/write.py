"""Records how the first release wrote this folder. Do not run it with a later one."""

import runpy
import subprocess
import sys
from pathlib import Path

import fbdsim

HERE = Path(__file__).parent
TRACKER = HERE.parent / "sources" / "tracker.st"
writer = runpy.run_path(str(HERE.parent / "write.py"))

for source in TRACKER, *HERE.glob("*.st"):
    writer["warmed_up"](source).snapshot().save(HERE / f"{source.name}.snapshot")
subprocess.run([sys.executable, "-m", "fbdsim", "export", TRACKER, "-o", HERE / "tracker.st.tape"], check=True)

sim = fbdsim.Simulation(fbdsim.load(TRACKER))
names = [*sim.scheme.inputs, *sim.scheme.outputs]
lines = [",".join(names)]
for step in range(30):
    writer["drive"](sim, [step])
    lines.append(",".join(repr(float(sim[name][0])) for name in names))
(HERE / "tracker.st.csv").write_text("\n".join(lines) + "\n")
