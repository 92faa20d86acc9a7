//! Random numbers of a given shape, from operations that all have vector instructions.

use fbdsim_interp::named_enum;
use fbdsim_tape::{Binary, Builder, Type, Unary, Value, random};

use crate::watch::scale;

named_enum! {
    Shape {
        /// Between 0 and 1.
        Uniform = "uniform",
        /// With mean 0 and deviation 1.
        Normal = "normal",
    }
}

/// `-ln(1 + f) / f` for `1 + f` within a factor of √2 of 1, fitted to 8e-6. Highest power first.
const LOGARITHM: [f64; 6] = [0.14338474, -0.22070539, 0.25397864, -0.3325676, 0.4999036, -1.0000046];
/// `z / t²`, where `|z|` is exceeded with probability `exp(-t²)`, as a quotient fitted to 4e-6 in `z`.
const NUMERATOR: [f64; 4] = [1.0199018, 2.1175306, 1.8535278, 1.2533203];
const DENOMINATOR: [f64; 5] = [0.7194674, 1.5479864, 2.187963, 1.4791813, 1.0];
const RANGE: f64 = (1u64 << 31) as f64;

/// An `f64`.
pub(crate) fn sample(b: &mut Builder, shape: Shape, source: u32, counter: Value) -> Value {
    let bits = random::draw(b, source, counter);
    match shape {
        Shape::Uniform => fraction(b, Type::F64, bits),
        Shape::Normal => normal(b, bits),
    }
}

/// Above 0, from the upper 31 bits.
fn fraction(b: &mut Builder, ty: Type, bits: Value) -> Value {
    let upper = b.binary_with(Binary::Shr, bits, 1);
    let signed = b.convert(Type::I32, upper);
    let (whole, half) = (b.convert(ty, signed), b.real(ty, 0.5));
    let centred = b.add(whole, half);
    scale(b, centred, 1.0 / RANGE)
}

/// Inverts the distribution, so that one draw is enough. The tails end at 6.3.
fn normal(b: &mut Builder, bits: Value) -> Value {
    let probability = fraction(b, Type::F32, bits);
    let square = minus_ln(b, probability);
    let t = b.unary(Unary::Sqrt, square);
    let (numerator, denominator) = (polynomial(b, &NUMERATOR, t), polynomial(b, &DENOMINATOR, t));
    let ratio = b.div(numerator, denominator);
    let size = b.mul(square, ratio);
    let (size, sign) = (b.bitcast(Type::U32, size), b.binary_with(Binary::Shl, bits, 31));
    let signed = b.xor(size, sign);
    let single = b.bitcast(Type::F32, signed);
    b.convert(Type::F64, single)
}

/// For an `f32` above 0 and up to 1.
fn minus_ln(b: &mut Builder, x: Value) -> Value {
    let bits = b.bitcast(Type::I32, x);
    let shifted = b.binary_with(Binary::Sub, bits, std::f32::consts::FRAC_1_SQRT_2.to_bits().into());
    let exponent = b.binary_with(Binary::Shr, shifted, 23);
    let exponent_bits = b.binary_with(Binary::Shl, exponent, 23);
    let mantissa = b.sub(bits, exponent_bits);
    let mantissa = b.bitcast(Type::F32, mantissa);
    let f = b.binary_with(Binary::Sub, mantissa, 1);
    let ratio = polynomial(b, &LOGARITHM, f);
    let (fine, exponent) = (b.mul(f, ratio), b.convert(Type::F32, exponent));
    let coarse = scale(b, exponent, std::f64::consts::LN_2);
    b.sub(fine, coarse)
}

fn polynomial(b: &mut Builder, coefficients: &[f64], x: Value) -> Value {
    let highest = b.real(Type::F32, coefficients[0]);
    coefficients[1..].iter().fold(highest, |sum, &coefficient| {
        let (product, coefficient) = (b.mul(sum, x), b.real(Type::F32, coefficient));
        b.add(product, coefficient)
    })
}
