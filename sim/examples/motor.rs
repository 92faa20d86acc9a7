//! Loads a scheme, and finds when its motor starts for a thousand settings of a delay.
//!
//! Run it with `cargo run -p fbdsim --example motor`.

use fbdsim::{Column, LoadOptions, Settings, Simulation, Source, format_duration};

const SCHEME: &str = "
dialect fbd-runtime i16
input start, stop
parameter delay = 3000 in 0..10000
output motor = TON(RS(stop, start), delay)
";

fn main() -> Result<(), fbdsim::Error> {
    let scheme = fbdsim::load(&Source::new("motor.scheme", SCHEME), &LoadOptions::default())?;
    let mut simulation = Simulation::new(scheme, Settings { instances: 1000, ..Settings::default() })?;

    let delays: Vec<i16> = (1..=1000).map(|instance| 10 * instance).collect();
    simulation.set("delay", &Column::new(&delays))?;
    simulation.step()?;
    simulation.set("start", &Column::one(true))?;
    let waits = simulation.run_until("motor", fbdsim::parse_duration("1min")?, &mut |_| true)?;

    for (delay, wait) in delays.iter().zip(waits).step_by(250) {
        println!("delay {delay:5}: the motor starts after {}", wait.map_or("never".into(), format_duration));
    }
    Ok(())
}
