//! Noise with a sample period, which is drawn only in the steps in which a new period has begun.

use fbdsim_tape::{Type, Unary};

use super::Lowering;
use crate::analysis::Cause;
use crate::watch::real_slot;
use crate::{Node, noise};

/// Odd sources are left to the jitter of controllers.
pub(super) fn noise_source(number: u32) -> u32 {
    number.wrapping_mul(2)
}

impl Lowering<'_> {
    /// Comes before all else in a step, since even an initial value may read it.
    pub(super) fn refresh_held_noise(&mut self) {
        for &expr in &self.analysis.order {
            let &Node::Noise { shape, source, period: Some(period) } = self.model.node(expr) else { continue };
            let period = self.microseconds(period);
            let b = &mut self.b;
            let (held, latest, shortest) = (real_slot(b, 0.0), real_slot(b, -1.0), b.real(Type::F64, 1.0));
            let period = b.max(shortest, period);
            let periods = b.div(self.real.start, period);
            let (number, before) = (b.unary(Unary::Floor, periods), b.load(latest));
            b.store(latest, number);
            let is_new = b.ne(number, before);
            b.when(is_new, |b| {
                let counter = b.convert(Type::U64, number);
                let sample = noise::sample(b, shape, noise_source(source), counter);
                b.store(held, sample);
            });
            self.slots.insert(expr, held);
        }
        // What was read here may be given its initial value next.
        self.memo.forget(Cause::Plant);
    }
}
