//! Stored tapes rely on every bit of the math functions. `tests/python/test_math_accuracy.py` tests their accuracy.

use fbdsim_interp::tape::{Binary, Type, Unary, eval, format};
use libm::Libm;
use rand::prelude::*;

/// Operands of type `ty`, which depend on no other crate: special values, any bits, and everyday sizes.
fn operands(ty: Type) -> Vec<u64> {
    let special = [0.0, 0.5, 1.0, 2.0, 3.0, 10.0, 1e9, 1e-40, 1e-310, f64::INFINITY, f64::NAN];
    let mut numbers: Vec<f64> = special.into_iter().flat_map(|x| [x, -x]).collect();
    let mut any_bits = Vec::new();
    let mut state = 1u64;
    for _ in 0..2000 {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        any_bits.push(state >> (64 - 8 * ty.size()));
        let fraction = state as i64 as f64 / i64::MAX as f64;
        numbers.extend([1.0, 4.0, 30.0, 750.0, 2e9].map(|size| fraction * size));
    }
    numbers.into_iter().map(|x| eval::convert(Type::F64, ty, x.to_bits())).chain(any_bits).collect()
}

/// Each of the first operands with each other, all of them in two orders, and powers near the end of the range.
fn pairs(ty: Type) -> Vec<(u64, u64)> {
    let all = operands(ty);
    let first = &all[..40];
    let crossed = first.iter().flat_map(|&a| first.iter().map(move |&b| (a, b)));
    let opposed = all.iter().copied().zip(all.iter().copied().rev());
    let of_type = |x: f64| eval::convert(Type::F64, ty, x.to_bits());
    let exponent = of_type(if ty == Type::F32 { 240.0 } else { 1980.0 });
    let huge_powers = (3500..7100).map(|step| (of_type(f64::from(step) / 5000.0), exponent));
    crossed.chain(opposed).chain(huge_powers).collect()
}

/// Of the results of the operation called `name`, in `f32` and in `f64`. All NaNs count as one.
fn checksum(name: &str) -> u32 {
    let mut bytes = Vec::new();
    for ty in [Type::F32, Type::F64] {
        for (a, b) in pairs(ty) {
            let result = match Unary::from_name(name) {
                Some(op) => eval::unary(op, ty, a),
                None => eval::binary(Binary::from_name(name).unwrap(), ty, a, b),
            };
            bytes.extend(eval::bitcast(ty, result).to_le_bytes());
        }
    }
    format::checksum(&bytes)
}

/// Each function, with its checksum in version 1 and in version 2 of the tape. Never change one: add an operation.
const CHECKSUMS: [(&str, u32, u32); 12] = [
    ("sin", 2149632654, 282261052),
    ("cos", 780537136, 3748929567),
    ("tan", 27323352, 701733244),
    ("asin", 2260372693, 3413686103),
    ("acos", 3960213483, 1409175792),
    ("atan", 2356377028, 3764921980),
    ("exp", 3618037729, 3702876944),
    ("ln", 1708820834, 80660008),
    ("log10", 2232216291, 1623370522),
    ("tanh", 2223140508, 4190150049),
    ("pow", 2875656336, 3693164702),
    ("atan2", 2274428912, 2068784237),
];

#[test]
fn every_math_function_keeps_its_bits() {
    let found = CHECKSUMS.map(|(name, ..)| (name, checksum(name), checksum(&format!("{name}_v2"))));
    assert_eq!(found, CHECKSUMS);
}

macro_rules! agrees_with_libm {
    ($float:ty, $ty:expr) => {
        let functions: [(&str, fn($float) -> $float); 10] = [
            ("sin", Libm::<$float>::sin),
            ("cos", Libm::<$float>::cos),
            ("tan", Libm::<$float>::tan),
            ("asin", Libm::<$float>::asin),
            ("acos", Libm::<$float>::acos),
            ("atan", Libm::<$float>::atan),
            ("exp", Libm::<$float>::exp),
            ("ln", Libm::<$float>::log),
            ("log10", Libm::<$float>::log10),
            ("tanh", Libm::<$float>::tanh),
        ];
        for (a, b) in pairs($ty) {
            let [x, y] = [a, b].map(|bits| <$float>::from_bits(bits as _));
            let check = |name, found, wanted: $float| {
                assert!($ty.same(found, wanted.to_bits().into()), "{name} of {x:e} (and {y:e})");
            };
            for (name, function) in functions {
                check(name, eval::unary(Unary::from_name(name).unwrap(), $ty, a), function(x));
            }
            let binary = |name| eval::binary(Binary::from_name(name).unwrap(), $ty, a, b);
            check("atan2", binary("atan2"), Libm::<$float>::atan2(x, y));
            if eval::small_power(y.into()).is_none() && !x.is_nan() && !y.is_nan() {
                check("pow", binary("pow"), Libm::<$float>::pow(x, y));
            }
        }
    };
}

#[test]
fn the_operations_of_version_1_give_the_results_of_libm() {
    agrees_with_libm!(f32, Type::F32);
    agrees_with_libm!(f64, Type::F64);
}

#[test]
fn a_multiply_add_rounds_once() {
    let rng = &mut SmallRng::seed_from_u64(0);
    for ty in [Type::F32, Type::F64] {
        let terms = operands(ty);
        for (a, b) in pairs(ty) {
            // The negated product leaves only what the product's rounding lost.
            let cancelling = eval::unary(Unary::Neg, ty, eval::binary(Binary::Mul, ty, a, b));
            for c in [*terms.choose(rng).unwrap(), cancelling] {
                let wanted = if ty == Type::F32 {
                    let [a, b, c] = [a, b, c].map(|bits| f32::from_bits(bits as u32));
                    a.mul_add(b, c).to_bits().into()
                } else {
                    f64::from_bits(a).mul_add(f64::from_bits(b), f64::from_bits(c)).to_bits()
                };
                assert!(ty.same(eval::mul_add(ty, a, b, c), wanted), "{ty}: {a:#x} * {b:#x} + {c:#x}");
            }
        }
    }
}

#[test]
fn a_multiply_add_in_f32_is_not_misled_by_a_tie_in_f64() {
    assert_eq!(eval::mul_add(Type::F32, 0x9700_0800, 0x1cff_f001, 0x0001_0002), 0x0001_0001, "a subnormal result");
    assert_eq!(eval::mul_add(Type::F32, 0xb380_0800, 0x3f7f_f001, 0x3f80_0002), 0x3f80_0001, "a normal result");
}
