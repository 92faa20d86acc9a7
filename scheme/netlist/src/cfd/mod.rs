//! CANNY's function diagrams: blocks on unsigned 16-bit values, joined by networks that have one source each.

mod blocks;
mod drawing;
pub(crate) mod kind;
mod lower;
mod memory;
mod order;
mod read;

pub(crate) use lower::lower;
pub(crate) use read::read;

use kind::Kind;

/// The system register that reads 1 in the first cycle.
pub(crate) const POWER_ON: &str = "PowerOnDetect";
/// The system register that restarts the diagram, when it is declared as an output.
pub(crate) const RESET: &str = "Reset";

#[derive(Debug, Default)]
pub(crate) struct Circuit {
    blocks: Vec<Block>,
    networks: Vec<Network>,
}

#[derive(Debug)]
struct Block {
    kind: Kind,
    name: String,
    anonymous: bool,
    place: String,
    /// The line of its statement, which nested blocks share.
    line: u32,
    /// How far to the right it stands.
    x: i64,
    /// `None` where a pin is not wired. A MUX has as many as were written.
    inputs: Vec<Option<Wire>>,
    /// The networks of its outputs.
    outputs: std::ops::Range<usize>,
}

#[derive(Debug)]
struct Network {
    name: String,
    aliases: Vec<String>,
    place: String,
    source: Source,
    /// Between the source and the network.
    inversion: Inversion,
    is_output: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Source {
    Input { default: u16 },
    Parameter { default: u16, low: u16, high: u16 },
    PowerOn,
    Block(usize),
    Copy(Origin),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Origin {
    Number(u16),
    Network(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Wire {
    from: Origin,
    inversion: Inversion,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Inversion {
    None,
    Once,
    /// Gives the value's truth, 1 or 0.
    Twice,
}

impl Inversion {
    fn times(count: usize) -> Self {
        match count {
            0 => Inversion::None,
            _ if count % 2 == 1 => Inversion::Once,
            _ => Inversion::Twice,
        }
    }
}

impl Network {
    /// The network that this one copies.
    fn original(&self) -> Option<usize> {
        if let Source::Copy(Origin::Network(original)) = self.source { Some(original) } else { None }
    }
}

impl Circuit {
    /// For each network, the one at the start of its chain of copies.
    fn roots(&self) -> Vec<usize> {
        let mut roots: Vec<usize> = (0..self.networks.len()).collect();
        for network in self.originals_first().unwrap_or_default() {
            roots[network] = self.networks[network].original().map_or(network, |original| roots[original]);
        }
        roots
    }

    fn originals_first(&self) -> Result<Vec<usize>, usize> {
        crate::text::originals_first(&self.networks.iter().map(Network::original).collect::<Vec<_>>())
    }
}
