//! Counter-based random numbers: a hash of seed, instance, source and counter, so that no state is kept and any
//! instance can be run alone.
//!
//! The 64-bit work depends either on the instance alone, and is done once a run, or on the counter alone, and is done
//! once a step for all lanes. What remains for each lane and step is three 32-bit multiplications.

use crate::{Binary, Builder, Env, Type, Value, eval};

/// 32 random bits, as a `u32`. `source` tells apart the users in one tape; `counter` is a `u64`, often `Env::Scan`.
pub fn draw(b: &mut Builder, source: u32, counter: Value) -> Value {
    let (seed, instance) = (b.env(Env::Seed), b.env(Env::Instance));
    hash(b, seed, instance, source, counter)
}

/// What `draw` gives, computed here and now.
pub fn bits(seed: u64, instance: u64, source: u32, counter: u64) -> u32 {
    let [seed, instance, counter] = [seed, instance, counter].map(|bits| (Type::U64, bits));
    hash(&mut Immediate, seed, instance, source, counter).1 as u32
}

/// Lets one definition of the hash both write a tape and compute.
trait Arithmetic {
    type Word: Copy;
    fn word(&mut self, ty: Type, bits: u64) -> Self::Word;
    fn apply(&mut self, op: Binary, a: Self::Word, b: Self::Word) -> Self::Word;
    fn low_half(&mut self, x: Self::Word) -> Self::Word;
}

impl Arithmetic for Builder {
    type Word = Value;

    fn word(&mut self, ty: Type, bits: u64) -> Value {
        self.constant(ty, bits)
    }

    fn apply(&mut self, op: Binary, a: Value, b: Value) -> Value {
        self.binary(op, a, b)
    }

    fn low_half(&mut self, x: Value) -> Value {
        self.convert(Type::U32, x)
    }
}

struct Immediate;

impl Arithmetic for Immediate {
    type Word = (Type, u64);

    fn word(&mut self, ty: Type, bits: u64) -> Self::Word {
        (ty, bits)
    }

    fn apply(&mut self, op: Binary, (ty, a): Self::Word, (_, b): Self::Word) -> Self::Word {
        (ty, eval::binary(op, ty, a, b))
    }

    fn low_half(&mut self, (_, x): Self::Word) -> Self::Word {
        (Type::U32, Type::U32.wrap(x))
    }
}

fn hash<A: Arithmetic>(a: &mut A, seed: A::Word, instance: A::Word, source: u32, counter: A::Word) -> A::Word {
    let [lane_key, step_key] = [(0, instance), (1, counter)].map(|(half, position)| {
        let stream = a.word(Type::U64, 2 * u64::from(source) + half);
        let zero = a.word(Type::U64, 0);
        let key = [seed, stream, position].into_iter().fold(zero, |key, part| absorb(a, key, part));
        let shift = a.word(Type::U64, 32);
        let high = a.apply(Binary::Shr, key, shift);
        [a.low_half(key), a.low_half(high)]
    });
    let x = a.apply(Binary::Add, lane_key[0], step_key[0]);
    let x = stir(a, Type::U32, x, 17, Some(0xED5A_D4BB));
    let x = a.apply(Binary::Xor, x, lane_key[1]);
    let x = a.apply(Binary::Add, x, step_key[1]);
    let x = stir(a, Type::U32, x, 11, Some(0xAC4C_1B51));
    let x = stir(a, Type::U32, x, 15, Some(0x3184_8BAB));
    stir(a, Type::U32, x, 14, None)
}

/// Output number `part` of the SplitMix64 sequence that starts at `key`.
fn absorb<A: Arithmetic>(a: &mut A, key: A::Word, part: A::Word) -> A::Word {
    let gamma = a.word(Type::U64, 0x9E37_79B9_7F4A_7C15);
    let distance = a.apply(Binary::Mul, part, gamma);
    let first = a.apply(Binary::Add, key, gamma);
    let x = a.apply(Binary::Add, first, distance);
    let x = stir(a, Type::U64, x, 30, Some(0xBF58_476D_1CE4_E5B9));
    let x = stir(a, Type::U64, x, 27, Some(0x94D0_49BB_1331_11EB));
    stir(a, Type::U64, x, 31, None)
}

/// `(x ^ x >> shift) * factor`. The 32-bit shifts and factors are those of Chris Wellons's `triple32`.
fn stir<A: Arithmetic>(a: &mut A, ty: Type, x: A::Word, shift: u64, factor: Option<u64>) -> A::Word {
    let shift = a.word(ty, shift);
    let high = a.apply(Binary::Shr, x, shift);
    let folded = a.apply(Binary::Xor, x, high);
    factor.map_or(folded, |factor| {
        let factor = a.word(ty, factor);
        a.apply(Binary::Mul, folded, factor)
    })
}
