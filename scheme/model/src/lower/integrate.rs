//! One step of the states: by their rates, by their `next` values, and through their dead times.

use std::collections::HashMap;

use fbdsim_tape::{Type, Value};

use super::Lowering;
use super::finite::{FiniteCheck, NewValue};
use super::term::Term;
use crate::analysis::Cause;
use crate::dynamics::{Pace, Stepping};
use crate::watch::{divide, scale};
use crate::{Change, Expr, Node, State};

/// How far into the step each of the three later slopes is taken.
const CLASSIC_SHARES: [f64; 3] = [0.5, 0.5, 1.0];
const NESTED_SHARES: [f64; 3] = [0.25, 1.0 / 3.0, 0.5];
/// The weights of the classic method's four slopes, in sixths.
const CLASSIC_WEIGHTS: [f64; 4] = [1.0, 2.0, 2.0, 1.0];
const LAST_STAGE: usize = 3;

/// A state that gets a new value in this step.
#[derive(Clone, Copy)]
struct Target<'a> {
    expr: Expr,
    label: &'a str,
    limits: Option<[Value; 2]>,
    has_rate: bool,
}

/// A state with a rate, in the course of a step.
struct Flow<'a> {
    target: Target<'a>,
    rate: Expr,
    stepping: Stepping,
    start: Term,
    /// The weighted sum of the slopes so far, without the factors that they all share.
    slopes: Option<Term>,
    /// Its value where the next slope is taken, if any rate reads it.
    trial: Option<Value>,
}

/// The output of a dead time at both ends of the step.
struct Delayed {
    expr: Expr,
    start: Value,
    end: Value,
}

impl<'a> Lowering<'a> {
    pub(super) fn advance(&mut self) -> FiniteCheck<'a> {
        let seconds = Term::new(divide(&mut self.b, self.real.length, 1e6), Pace::Run);
        let mut flows = vec![];
        let mut nexts = vec![];
        let mut delayed = vec![];
        for (expr, node) in self.model.all_nodes() {
            match *node {
                Node::State(State { change: Some(change), limits, ref label, .. }) => {
                    let limits = limits.map(|(low, high)| [self.number(low), self.number(high)]);
                    let target = Target { expr, label, limits, has_rate: matches!(change, Change::Rate(_)) };
                    match change {
                        Change::Next(next) => {
                            nexts.push((target, self.value_as(self.b.slot_info(self.slots[&expr]).ty, next)));
                        }
                        Change::Rate(rate) => flows.push(self.begin_flow(target, rate, &seconds)),
                    }
                }
                Node::DeadTime { input, delay, .. } => {
                    delayed.push(Delayed { expr, start: self.value(expr), end: self.shift_line(expr, input, delay) });
                }
                _ => {}
            }
        }
        let mut check = FiniteCheck::default();
        let (mut staged, direct): (Vec<_>, Vec<_>) = flows.into_iter().partition(Flow::has_stages);
        self.finish_at_once(&direct, &seconds, &mut check);
        if !staged.is_empty() {
            self.finish_in_stages(&mut staged, &delayed, &seconds, &mut check);
        }
        // These are stored last, because the stages read them as they were.
        for (target, value) in nexts {
            self.keep(target, value, &mut check);
        }
        for line in delayed {
            self.b.store(self.slots[&line.expr], line.end);
        }
        self.trial.clear();
        self.time = self.real.end;
        self.memo.forget(Cause::Plant);
        self.end_reader();
        check
    }

    /// Takes the slope at the start of the step.
    fn begin_flow(&mut self, target: Target<'a>, rate: Expr, seconds: &Term) -> Flow<'a> {
        let start = Term::new(self.value(target.expr), Pace::Stage);
        let stepping = self.dynamics.stepping(target.expr);
        let mut flow = Flow { target, rate, stepping, start, slopes: None, trial: None };
        let slope = self.arranged(rate);
        if flow.has_stages() {
            self.follow(&mut flow, &slope, seconds);
        }
        flow
    }

    /// Advances the states that need only their first slope.
    fn finish_at_once(&mut self, flows: &[Flow<'a>], seconds: &Term, check: &mut FiniteCheck<'a>) {
        let mut changes = HashMap::new();
        for group in &self.dynamics.matrix_groups {
            let states = group.states.iter().map(|&(state, _)| state);
            changes.extend(states.zip(self.changes_by_matrix(group, seconds)));
        }
        for flow in flows {
            let slope = self.term(flow.rate);
            let change = changes.remove(&flow.target.expr).unwrap_or_else(|| self.algebra().product(seconds, &slope));
            let value = self.moved(flow, &change);
            self.keep(flow.target, value, check);
        }
    }

    /// Takes the other three slopes. Each is used at once, so that few values wait in registers.
    fn finish_in_stages(
        &mut self,
        flows: &mut [Flow<'a>],
        delayed: &[Delayed],
        seconds: &Term,
        check: &mut FiniteCheck<'a>,
    ) {
        for stage in 1..=LAST_STAGE {
            self.enter_stage(stage, flows, delayed);
            for flow in flows.iter_mut() {
                let slope = self.arranged(flow.rate);
                if stage < LAST_STAGE {
                    self.follow(flow, &slope, seconds);
                } else {
                    let change = self.whole_change(flow, &slope, seconds);
                    let value = self.moved(flow, &change);
                    self.keep(flow.target, value, check);
                }
            }
        }
    }

    /// Lets the rates see the states, the dead times and the time of a stage.
    fn enter_stage(&mut self, stage: usize, flows: &[Flow], delayed: &[Delayed]) {
        self.trial.extend(flows.iter().filter_map(|flow| Some((flow.target.expr, flow.trial?))));
        // Only the classic method is used where a rate reads the time or a dead time that moves.
        let share = CLASSIC_SHARES[stage - 1];
        for line in delayed {
            if self.dynamics.pace(line.expr) == Pace::Stage && self.dynamics.is_in_rate(line.expr) {
                let whole = self.b.sub(line.end, line.start);
                let part = scale(&mut self.b, whole, share);
                self.trial.insert(line.expr, self.b.add(line.start, part));
            }
        }
        let elapsed = scale(&mut self.b, self.real.length, share);
        self.time = self.b.add(self.real.start, elapsed);
        self.memo.forget(Cause::Plant);
        self.rates.stage = stage;
    }

    /// Follows the slope of this stage to where the next one is taken.
    fn follow(&mut self, flow: &mut Flow, slope: &Term, seconds: &Term) {
        let shares = if flow.stepping == Stepping::Classic { CLASSIC_SHARES } else { NESTED_SHARES };
        if self.dynamics.is_in_rate(flow.target.expr) {
            let change = self.change_over(shares[self.rates.stage], seconds, slope);
            let moved = self.moved(flow, &change);
            flow.trial = Some(self.limit(flow.target, moved));
        }
        if flow.needs_mean_of(slope) {
            flow.slopes = Some(self.add_slope(flow, slope));
        }
    }

    /// The change over the whole step, given the last slope.
    fn whole_change(&mut self, flow: &Flow, slope: &Term, seconds: &Term) -> Term {
        if !flow.needs_mean_of(slope) {
            return self.algebra().product(seconds, slope);
        }
        let sum = self.add_slope(flow, slope);
        let (shared, _) = slope.held_and_moving();
        let sixfold = self.algebra().product(&shared, &sum);
        self.change_over(1.0 / 6.0, seconds, &sixfold)
    }

    /// The flow's weighted sum of slopes, with that of this stage.
    fn add_slope(&mut self, flow: &Flow, slope: &Term) -> Term {
        let weight = CLASSIC_WEIGHTS[self.rates.stage];
        let mut algebra = self.algebra();
        let (_, moving) = slope.held_and_moving();
        let Some(earlier) = &flow.slopes else { return moving };
        let weight = if weight == 1.0 { Term::ONE } else { algebra.number(weight) };
        let weighted = algebra.product(&weight, &moving);
        algebra.fused_sum(&weighted, earlier)
    }

    fn change_over(&mut self, share: f64, seconds: &Term, slope: &Term) -> Term {
        let mut algebra = self.algebra();
        let share = if share == 1.0 { Term::ONE } else { algebra.number(share) };
        let reach = algebra.product(seconds, &share);
        algebra.product(&reach, slope)
    }

    fn moved(&mut self, flow: &Flow, change: &Term) -> Value {
        let mut algebra = self.algebra();
        let sum = algebra.fused_sum(change, &flow.start);
        algebra.value(&sum)
    }

    /// Stores a state's new value.
    fn keep(&mut self, target: Target<'a>, value: Value, check: &mut FiniteCheck<'a>) {
        let slot = self.slots[&target.expr];
        if self.b.type_of(value) != Type::F64 {
            return self.b.store(slot, value);
        }
        let limited = self.limit(target, value);
        self.b.store(slot, limited);
        // The slot does not hold the value where it has been limited, or where the host may force it.
        let is_stored = target.limits.is_none() && self.timing.fixed().is_some();
        let again = if is_stored { NewValue::Stored(slot) } else { NewValue::Computed(value) };
        // States with a `next` value are reported before those with a rate.
        let rank = target.expr.index() + usize::from(target.has_rate) * self.model.nodes.len();
        check.include(&mut self.b, rank, target.label, value, again);
    }

    fn limit(&mut self, target: Target, value: Value) -> Value {
        target.limits.map_or(value, |[low, high]| {
            let raised = self.b.max(value, low);
            self.b.min(raised, high)
        })
    }
}

impl Flow<'_> {
    fn has_stages(&self) -> bool {
        matches!(self.stepping, Stepping::Classic | Stepping::Nested)
    }

    /// A slope that is the same in all stages is its own mean.
    fn needs_mean_of(&self, slope: &Term) -> bool {
        self.stepping == Stepping::Classic && slope.pace() == Pace::Stage
    }
}
