//! The inverse trigonometric functions. Each is some eighths of a turn, plus or minus the series of a small argument.

use core::f64::consts::FRAC_PI_4;

use super::coefficients::{ASIN, ATAN};
use super::number::{Pair, Precision, Real};
use super::trigonometry::QUARTER_TURN_TAILS;
use crate::tape::{Arithmetic, Unary};

/// `eighths` of a turn plus `factor` times `angle`. `FRAC_PI_4` ends in three zero bits, so its multiples are exact.
fn turned<A: Arithmetic>(eighths: Real<A>, factor: Real<A>, angle: Pair<A>, precision: Precision) -> Real<A> {
    if precision == Precision::Single {
        return factor.mul_add(angle.total(), eighths * FRAC_PI_4);
    }
    let main = Pair::sum(eighths * FRAC_PI_4, factor * angle.head);
    main.head + factor.mul_add(angle.tail, eighths.mul_add(QUARTER_TURN_TAILS[0] / 2.0, main.tail))
}

/// For a `size` of up to a half, its arcsine. For a greater one, half its arccosine, which is `asin √((1 - size) / 2)`.
fn small_arcsine<A: Arithmetic>(size: Real<A>, precision: Precision) -> Pair<A> {
    let is_large = size.is_above(0.5);
    let square = is_large.select(size.mul_add(-0.5, 0.5), size * size);
    let root = square.apply(Unary::Sqrt);
    let head = is_large.select(root, size);
    let mut tail = head * square * square.evaluate(&ASIN, precision);
    if precision == Precision::Double {
        let lost = (-root).mul_add(root, square) / (root * 2.0).max(f64::MIN_POSITIVE);
        tail = tail + is_large.select(lost, 0.0);
    }
    Pair { head, tail }
}

pub fn asin<A: Arithmetic>(x: Real<A>, precision: Precision) -> Real<A> {
    let is_large = x.abs().is_above(0.5);
    let angle = small_arcsine(x.abs(), precision);
    turned(is_large.select(2.0, 0.0), is_large.select(-2.0, 1.0), angle, precision) * x.sign()
}

pub fn acos<A: Arithmetic>(x: Real<A>, precision: Precision) -> Real<A> {
    let is_large = x.abs().is_above(0.5);
    let eighths = is_large.select(x.is_below(0.0).select(4.0, 0.0), 2.0);
    turned(eighths, is_large.select(2.0, -1.0) * x.sign(), small_arcsine(x.abs(), precision), precision)
}

/// The angle of a point in the first quadrant, as the `eighths`, `factor` and `angle` that `turned` takes.
fn first_quadrant<A: Arithmetic>(y: Real<A>, x: Real<A>, precision: Precision) -> (Real<A>, Real<A>, Pair<A>) {
    let is_steep = y.is_above(x);
    let short = is_steep.select(x, y);
    let long = is_steep.select(y, x);
    // Near the diagonal, the angle is measured from the diagonal. That keeps the tangent within a half.
    let is_diagonal = (short * 2.0).is_above(long);
    let above = short - is_diagonal.select(long, 0.0);
    let below = Pair::sum(long, is_diagonal.select(short, 0.0));
    let tangent = above / below.head;
    let square = tangent * tangent;
    let mut tail = tangent * square * square.evaluate(&ATAN, precision);
    if precision == Precision::Double {
        let remainder = (-tangent).mul_add(below.tail, (-tangent).mul_add(below.head, above));
        // The slope of the arctangent is `1 / (1 + square)`.
        tail = tail + remainder / below.head.mul_add(square, below.head);
    }
    let eighths = is_diagonal.select(1.0, is_steep.select(2.0, 0.0));
    (eighths, is_steep.select(-1.0, 1.0), Pair { head: tangent, tail })
}

pub fn atan<A: Arithmetic>(x: Real<A>, precision: Precision) -> Real<A> {
    // From 1e17 on, the result rounds to a quarter turn.
    let (eighths, factor, angle) = first_quadrant(x.abs().min(1e20), x.constant(1.0), precision);
    turned(eighths, factor, angle, precision) * x.sign()
}

pub fn atan2<A: Arithmetic>(y: Real<A>, x: Real<A>, precision: Precision) -> Real<A> {
    // The point is moved along its ray to where sums cannot overflow and remainders are not subnormal.
    let longer = y.abs().max(x.abs());
    let scale = longer.is_above(1e300).select(0.125, longer.is_below(1.0).select(f64::from_bits(1623 << 52), 1.0));
    let scale = longer.equals(f64::INFINITY).select(0.0, scale);
    let [height, width] = [y, x].map(|side| side.abs().equals(f64::INFINITY).select(1.0, side.abs() * scale));
    // On the x axis the width makes no difference, so the origin can be avoided.
    let width = (height.equals(0.0) & width.equals(0.0)).select(1.0, width);
    let (eighths, factor, angle) = first_quadrant(height, width, precision);
    let is_left = x.sign().is_below(0.0);
    let eighths = is_left.select(x.constant(4.0) - eighths, eighths);
    turned(eighths, factor * x.sign(), angle, precision) * y.sign()
}
