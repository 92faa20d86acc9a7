//! Sine, cosine and tangent. The sine and the cosine of one angle share nearly all their operations.

use core::f64::consts::{FRAC_2_PI, FRAC_PI_2};

use super::coefficients::{COS, SIN};
use super::number::{Pair, Precision, Real, Word};
use crate::tape::{Arithmetic, Unary};

/// What `FRAC_PI_2` lacks of a quarter turn, in two parts.
pub const QUARTER_TURN_TAILS: [f64; 2] = [6.123233995736766e-17, -1.4973849048591698e-33];
/// Adding this rounds to a whole number, and leaves that number in the low bits of the sum.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// A larger angle needs more digits of π than are kept here, and is left to the `libm` crate.
const LARGEST_ANGLE: f64 = 1e9;

/// An angle as a number of quarter turns, and the sine and the cosine of the rest.
struct Reduced<A: Arithmetic> {
    quarter_turns: Word<A>,
    sine: Pair<A>,
    cosine: Pair<A>,
}

impl<A: Arithmetic> Reduced<A> {
    fn of(angle: Real<A>, precision: Precision) -> Self {
        let rounded = angle.mul_add(FRAC_2_PI, ROUNDER);
        let turns = rounded - ROUNDER;
        let roughly = turns.mul_add(-FRAC_PI_2, angle);
        let correction = Pair::product(turns, -QUARTER_TURN_TAILS[0]);
        let rest = match precision {
            Precision::Single => turns.mul_add(-QUARTER_TURN_TAILS[0], roughly),
            Precision::Double => roughly + correction.head,
        };
        let square = rest * rest;
        let odd = square.evaluate(&SIN, precision);
        let even = square.evaluate(&COS, precision);
        let half_rest = rest * -0.5;
        let parabola = half_rest.mul_add(rest, 1.0);
        let (sine_tail, cosine_tail) = match precision {
            Precision::Single => (rest * square * odd, square * square * even),
            Precision::Double => {
                let lost = roughly - rest + correction.head + turns.mul_add(-QUARTER_TURN_TAILS[1], correction.tail);
                let parabola_tail = half_rest.mul_add(rest, angle.constant(1.0) - parabola);
                let sine_tail = (rest * square).mul_add(odd, lost * parabola);
                (sine_tail, (square * square).mul_add(even, (-rest).mul_add(lost, parabola_tail)))
            }
        };
        Self {
            quarter_turns: rounded.bits(),
            sine: Pair { head: rest, tail: sine_tail },
            cosine: Pair { head: parabola, tail: cosine_tail },
        }
    }
}

/// `usual`, unless the angle is too large for `Reduced`.
fn for_any_angle<A: Arithmetic>(angle: Real<A>, usual: Real<A>, from_libm: Unary) -> Real<A> {
    angle.abs().is_above(LARGEST_ANGLE).select_rarely(|| angle.apply(from_libm), usual)
}

pub fn sin<A: Arithmetic>(angle: Real<A>, precision: Precision) -> Real<A> {
    let Reduced { quarter_turns, sine, cosine } = Reduced::of(angle, precision);
    let usual = quarter_turns.is_even().select(sine.total(), cosine.total()) * quarter_turns.sign_from_bit(1);
    // The sum of head and tail loses the sign of a zero.
    for_any_angle(angle, angle.equals(0.0).select(angle, usual), Unary::LibmSin)
}

pub fn cos<A: Arithmetic>(angle: Real<A>, precision: Precision) -> Real<A> {
    let Reduced { quarter_turns, sine, cosine } = Reduced::of(angle, precision);
    let usual = quarter_turns.is_even().select(cosine.total(), sine.total()) * (quarter_turns + 1).sign_from_bit(1);
    for_any_angle(angle, usual, Unary::LibmCos)
}

pub fn tan<A: Arithmetic>(angle: Real<A>, precision: Precision) -> Real<A> {
    let Reduced { quarter_turns, sine, cosine } = Reduced::of(angle, precision);
    let is_even = quarter_turns.is_even();
    let [above, below] = [(sine, cosine), (cosine, sine)].map(|(if_even, if_odd)| Pair {
        head: is_even.select(if_even.head, if_odd.head),
        tail: is_even.select(if_even.tail, if_odd.tail),
    });
    let quotient = match precision {
        Precision::Single => above.total() / below.total(),
        Precision::Double => above.normalised().over(below.normalised()).total(),
    };
    let usual = quotient * quarter_turns.sign_from_bit(0);
    for_any_angle(angle, angle.equals(0.0).select(angle, usual), Unary::LibmTan)
}
