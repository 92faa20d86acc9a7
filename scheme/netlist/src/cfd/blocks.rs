//! The blocks that remember nothing.

use super::Block;
use super::kind::Kind;
use super::lower::{Lowering, WORD};
use fbdsim_tape::{Binary, Builder, Compare, Type, Value};

impl Lowering<'_> {
    /// The first `N` inputs of a block.
    pub(super) fn inputs<const N: usize>(&mut self, block: &Block, ty: Type) -> [Value; N] {
        std::array::from_fn(|pin| self.read(block.inputs[pin], ty))
    }

    /// The value of each output, as a word or a bool.
    pub(super) fn run(&mut self, block: &Block) -> Vec<Value> {
        let ty = if matches!(block.kind, Kind::Not | Kind::And | Kind::Or | Kind::Xor) { Type::Bool } else { WORD };
        let inputs: Vec<Value> = block.inputs.iter().map(|&wire| self.read(wire, ty)).collect();
        let b = &mut self.b;
        let only = match (block.kind, &inputs[..]) {
            (Kind::Buffer, &[x]) => x,
            (Kind::Not | Kind::BitNot, &[x]) => b.not(x),
            (Kind::And | Kind::BitAnd, &[x, y]) => b.and(x, y),
            (Kind::Or | Kind::BitOr, &[x, y]) => b.or(x, y),
            (Kind::Xor | Kind::BitXor, &[x, y]) => b.xor(x, y),
            (Kind::Shl, &[x, n]) => b.shl(x, n),
            (Kind::Shr, &[x, n]) => b.shr(x, n),
            (Kind::Rol, &[x, n]) => rotate(b, x, n, [Binary::Shl, Binary::Shr]),
            (Kind::Ror, &[x, n]) => rotate(b, x, n, [Binary::Shr, Binary::Shl]),
            (Kind::BitGet, &[x, n]) => {
                let shifted = b.shr(x, n);
                b.binary_with(Binary::And, shifted, 1)
            }
            (Kind::BitSet, &[x, n, v]) => {
                let (one, on) = (b.number(WORD, 1), b.convert(Type::Bool, v));
                let bit = b.shl(one, n);
                let set = b.or(x, bit);
                let cleared = b.xor(set, bit);
                b.select(on, set, cleared)
            }
            (Kind::Split, &[x]) => return vec![b.binary_with(Binary::Shr, x, 8), b.binary_with(Binary::And, x, 255)],
            (Kind::Join, &[high, low]) => {
                let (high, low) = (b.binary_with(Binary::Shl, high, 8), b.binary_with(Binary::And, low, 255));
                b.or(high, low)
            }
            (Kind::Add, &[x, y]) => {
                let sum = b.add(x, y);
                return vec![sum, b.lt(sum, x)];
            }
            (Kind::Sub, &[x, y]) => return vec![b.sub(x, y), b.lt(x, y)],
            (Kind::Mul, &[x, y]) => {
                let product = wide_product(b, x, y);
                return vec![b.mul(x, y), b.binary_with(Binary::Shr, product, 16)];
            }
            (Kind::Div, &[x, y]) => return vec![b.div(x, y), b.rem(x, y)],
            (Kind::Min, &[x, y]) => b.min(x, y),
            (Kind::Max, &[x, y]) => b.max(x, y),
            (Kind::Eq, &[x, y]) => b.eq(x, y),
            (Kind::Ne, &[x, y]) => b.ne(x, y),
            (Kind::Lt, &[x, y]) => b.lt(x, y),
            (Kind::Le, &[x, y]) => b.le(x, y),
            (Kind::Gt, &[x, y]) => b.gt(x, y),
            (Kind::Ge, &[x, y]) => b.ge(x, y),
            (Kind::InRange, &[x, low, high]) => {
                let (from, to) = (b.le(low, x), b.le(x, high));
                b.and(from, to)
            }
            (Kind::Map, &[x, x0, x1, y0, y1]) => map(b, x, (x0, x1), (y0, y1)),
            (Kind::Switch, &[s, x0, x1]) => {
                let on = b.convert(Type::Bool, s);
                let off = b.not(on);
                b.probe(off, &block.place, "selects X0");
                b.probe(on, &block.place, "selects X1");
                b.select(on, x1, x0)
            }
            (Kind::Mux, &[s, ref choices @ ..]) => (0..).zip(choices).fold(b.number(WORD, 0), |others, (k, &x)| {
                let chosen = b.compare_with(Compare::Eq, s, k);
                b.probe(chosen, &block.place, format!("selects X{k}"));
                b.select(chosen, x, others)
            }),
            (Kind::Demux, &[s, x]) => {
                let outputs = (0..block.outputs.len() as i64).map(|k| {
                    let (chosen, zero) = (b.compare_with(Compare::Eq, s, k), b.number(WORD, 0));
                    b.select(chosen, x, zero)
                });
                return outputs.collect();
            }
            _ => self.remembering(block),
        };
        vec![only]
    }
}

fn rotate(b: &mut Builder, x: Value, count: Value, [forward, back]: [Binary; 2]) -> Value {
    let (count, width) = (b.binary_with(Binary::And, count, 15), b.number(WORD, 16));
    let rest = b.sub(width, count);
    let (kept, wrapped) = (b.binary(forward, x, count), b.binary(back, x, rest));
    b.or(kept, wrapped)
}

fn wide_product(b: &mut Builder, x: Value, y: Value) -> Value {
    let [x, y] = [x, y].map(|word| b.convert(Type::U32, word));
    b.mul(x, y)
}

fn distance(b: &mut Builder, x: Value, y: Value) -> Value {
    let (high, low) = (b.max(x, y), b.min(x, y));
    b.sub(high, low)
}

/// Works on distances, whose product fits 32 bits. Dividing by 0 gives 0, and so `y0`.
fn map(b: &mut Builder, x: Value, (x0, x1): (Value, Value), (y0, y1): (Value, Value)) -> Value {
    let (low, high) = (b.min(x0, x1), b.max(x0, x1));
    let raised = b.max(x, low);
    let x = b.min(raised, high);
    let (along, run, rise) = (distance(b, x, x0), b.sub(high, low), distance(b, y0, y1));
    let (product, run) = (wide_product(b, along, rise), b.convert(Type::U32, run));
    let change = b.div(product, run);
    let change = b.convert(WORD, change);
    let (falls, down, up) = (b.lt(y1, y0), b.sub(y0, change), b.add(y0, change));
    b.select(falls, down, up)
}
