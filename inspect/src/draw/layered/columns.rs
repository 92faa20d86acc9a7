//! Splits a diagram into its connected parts, and gives each node a column.

use fbdsim_scheme::Diagram;

#[derive(Default)]
pub struct Part {
    /// Each with its column, in an order in which a tree of blocks has no crossings.
    pub nodes: Vec<(usize, usize)>,
    /// Each with the positions of its two nodes among `nodes`.
    pub wires: Vec<(usize, [usize; 2])>,
}

pub fn parts(diagram: &Diagram) -> Vec<Part> {
    let count = diagram.nodes.len();
    let (mut feeders, mut readers) = (vec![vec![]; count], vec![vec![]; count]);
    let mut wires: Vec<_> = diagram.wires.iter().collect();
    wires.sort_by_key(|wire| wire.to);
    for wire in wires {
        feeders[wire.to.0].push(wire.from.0);
        readers[wire.from.0].push(wire.to.0);
    }
    let ends = (0..count).filter(|&node| readers[node].is_empty());
    let order = feeders_first(&feeders, ends.chain(0..count));
    let columns = columns(&order, &feeders, &readers);

    let (mut part_of, mut parts) = (vec![None; count], Vec::new());
    for first in 0..count {
        if part_of[first].is_none() {
            let mut waiting = vec![first];
            while let Some(node) = waiting.pop() {
                if part_of[node].replace(parts.len()).is_none() {
                    waiting.extend(feeders[node].iter().chain(&readers[node]));
                }
            }
            parts.push(Part::default());
        }
    }
    let (part_of, mut positions): (Vec<usize>, _) = (part_of.into_iter().flatten().collect(), vec![0; count]);
    for node in order {
        let nodes = &mut parts[part_of[node]].nodes;
        positions[node] = nodes.len();
        nodes.push((node, columns[node]));
    }
    for (number, wire) in diagram.wires.iter().enumerate() {
        parts[part_of[wire.from.0]].wires.push((number, [positions[wire.from.0], positions[wire.to.0]]));
    }
    parts
}

/// Depth first, so that each node comes after its feeders, except for one wire in every loop.
fn feeders_first(feeders: &[Vec<usize>], roots: impl Iterator<Item = usize>) -> Vec<usize> {
    let (mut is_seen, mut order) = (vec![false; feeders.len()], Vec::new());
    for root in roots {
        let mut path =
            if std::mem::replace(&mut is_seen[root], true) { vec![] } else { vec![(root, feeders[root].iter())] };
        while let Some((node, rest)) = path.last_mut() {
            match rest.find(|&&feeder| !std::mem::replace(&mut is_seen[feeder], true)) {
                Some(&feeder) => path.push((feeder, feeders[feeder].iter())),
                None => {
                    order.push(*node);
                    path.pop();
                }
            }
        }
    }
    order
}

/// As far left as its feeders allow, and then as far right as its readers do, if that makes wires shorter.
fn columns(order: &[usize], feeders: &[Vec<usize>], readers: &[Vec<usize>]) -> Vec<usize> {
    let (mut ranks, mut columns) = (vec![0; order.len()], vec![0; order.len()]);
    order.iter().enumerate().for_each(|(rank, &node)| ranks[node] = rank);
    for &node in order {
        let earlier = feeders[node].iter().filter(|&&feeder| ranks[feeder] < ranks[node]);
        columns[node] = earlier.map(|&feeder| columns[feeder] + 1).max().unwrap_or(0);
    }
    for &node in order.iter().rev() {
        let later = readers[node].iter().filter(|&&reader| ranks[reader] > ranks[node]);
        let tethers = feeders[node].iter().filter(|&&feeder| readers[feeder].len() > 1).count();
        if let Some(column) = later.map(|&reader| columns[reader] - 1).min().filter(|_| tethers <= 1) {
            columns[node] = column;
        }
    }
    columns
}
