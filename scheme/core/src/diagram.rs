//! A picture of a scheme in terms that no format owns, for drawing only.

/// Blocks and wires, or states and transitions.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Diagram {
    pub title: String,
    pub nodes: Vec<Node>,
    pub wires: Vec<Wire>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum NodeKind {
    #[default]
    Block,
    /// An input, parameter, constant or variable that is read.
    Source,
    /// An output, or a variable that is written.
    Sink,
    /// A state of a chart. Its wires are transitions, and have no pins.
    State,
    Comment,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Node {
    pub kind: NodeKind,
    /// What stands inside: a block's type, a constant, a variable's or a state's name.
    pub label: String,
    /// What stands beside it: an instance's name, a state's actions.
    pub caption: String,
    /// The place that its signals and probes have, which is how coverage finds it.
    pub place: String,
    /// Its top left corner in the file's own units, y downwards, if the file has a layout.
    pub position: Option<(f64, f64)>,
    pub size: Option<(f64, f64)>,
    pub inputs: Vec<Pin>,
    pub outputs: Vec<Pin>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Pin {
    pub name: String,
    pub inverted: bool,
    /// From the node's corner, if the file says.
    pub offset: Option<(f64, f64)>,
    /// The name of the signal that shows the value here.
    pub signal: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Wire {
    /// A node and one of its outputs.
    pub from: (usize, usize),
    /// A node and one of its inputs.
    pub to: (usize, usize),
    /// The corners from start to end, if the file has them.
    pub route: Vec<(f64, f64)>,
    /// A transition's event and condition.
    pub label: String,
    /// The place of a transition's probe.
    pub place: String,
}
