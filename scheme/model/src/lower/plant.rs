//! The states: their initial values, and one step of their integration.

use fbdsim_tape::{Compare, Env, SlotInfo, Type, Value, eval};

use super::Lowering;
use crate::analysis::Cause;
use crate::watch::{divide, scale};
use crate::{Change, Expr, Method, Node, State};

/// A state's new value before its limits, which would hide an infinite one.
pub(super) struct Advanced<'a> {
    pub label: &'a str,
    pub value: Value,
}

struct Moving<'a> {
    expr: Expr,
    state: &'a State,
    limits: Option<[Value; 2]>,
}

struct Flow<'a> {
    moving: Moving<'a>,
    rate: Expr,
    start: Value,
    slopes: Vec<Value>,
}

impl<'a> Lowering<'a> {
    pub(super) fn declare_state(&mut self, expr: Expr, initial: Expr) {
        let stepwise = matches!(self.model.node(expr), Node::State(State { change: Some(Change::Next(_)), .. }));
        let ty = if stepwise && matches!(self.model.node(initial), Node::Truth(_)) { Type::Bool } else { Type::F64 };
        let bits = self.written_number(initial).map_or(0, |number| eval::convert(Type::F64, ty, number.to_bits()));
        self.slots.insert(expr, self.b.slot(SlotInfo::retained(ty).initially(bits)));
    }

    pub(super) fn written_number(&self, expr: Expr) -> Option<f64> {
        match *self.model.node(expr) {
            Node::Truth(truth) => Some(truth.into()),
            Node::Number(number) => Some(number),
            _ => None,
        }
    }

    /// Computes, in the first step, the initial values that are expressions.
    pub(super) fn initialise(&mut self) {
        let computed = self.analysis.order.iter().filter_map(|&expr| match *self.model.node(expr) {
            Node::State(State { initial, .. }) | Node::DeadTime { initial, .. } => {
                self.written_number(initial).is_none().then_some((expr, initial))
            }
            _ => None,
        });
        let computed: Vec<_> = computed.collect();
        if computed.is_empty() {
            return;
        }
        let scan = self.b.env(Env::Scan);
        let first = self.b.compare_with(Compare::Eq, scan, 0);
        self.when(Some(first), |this| {
            for (expr, initial) in computed {
                let value = this.number(initial);
                this.b.store(this.slots[&expr], value);
                this.lines.get(&expr).inspect(|line| this.b.store(line.initial, value));
            }
        });
    }

    pub(super) fn advance(&mut self) -> Vec<Advanced<'a>> {
        let (mut flows, mut results, mut lines) = (vec![], vec![], vec![]);
        for (expr, node) in self.model.all_nodes() {
            match *node {
                Node::State(ref state @ State { change: Some(change), limits, .. }) => {
                    let limits = limits.map(|(low, high)| [self.number(low), self.number(high)]);
                    let moving = Moving { expr, state, limits };
                    match change {
                        Change::Next(next) => {
                            results.push((moving, self.value_as(self.b.slot_info(self.slots[&expr]).ty, next)));
                        }
                        Change::Rate(rate) => {
                            flows.push(Flow { moving, rate, start: self.value(expr), slopes: vec![self.number(rate)] });
                        }
                    }
                }
                Node::DeadTime { input, delay, .. } => {
                    let ends = [self.value(expr), self.shift_line(expr, input, delay)];
                    lines.push((expr, self.analysis.facts(input).smooth, ends));
                }
                _ => {}
            }
        }
        let seconds = divide(&mut self.b, self.real.length, 1e6);
        if self.model.method == Method::Rk4 && !flows.is_empty() {
            for fraction in [0.5, 0.5, 1.0] {
                self.add_slopes(&mut flows, &lines, seconds, fraction);
            }
        }
        results.extend(flows.into_iter().map(|flow| {
            let change = self.change(&flow.slopes, seconds);
            (flow.moving, self.b.add(flow.start, change))
        }));
        let mut advanced = vec![];
        for (moving, value) in results {
            let is_number = self.b.type_of(value) == Type::F64;
            let limited = if is_number { self.limit(&moving, value) } else { value };
            self.b.store(self.slots[&moving.expr], limited);
            advanced.extend(is_number.then_some(Advanced { label: &moving.state.label, value }));
        }
        lines.into_iter().for_each(|(expr, _, [_, end])| self.b.store(self.slots[&expr], end));
        self.trial.clear();
        self.time = self.real.end;
        self.memo.forget(Cause::Plant);
        self.end_reader();
        advanced
    }

    /// Follows the latest slopes for `fraction` of the step, and takes the slopes there.
    fn add_slopes(&mut self, flows: &mut [Flow], lines: &[(Expr, bool, [Value; 2])], seconds: Value, fraction: f64) {
        let reach = scale(&mut self.b, seconds, fraction);
        for flow in flows.iter() {
            let change = self.b.mul(flow.slopes[flow.slopes.len() - 1], reach);
            let moved = self.b.add(flow.start, change);
            let limited = self.limit(&flow.moving, moved);
            self.trial.insert(flow.moving.expr, limited);
        }
        for &(expr, _, [start, end]) in lines.iter().filter(|(_, smooth, _)| *smooth) {
            let whole = self.b.sub(end, start);
            let part = scale(&mut self.b, whole, fraction);
            self.trial.insert(expr, self.b.add(start, part));
        }
        let elapsed = scale(&mut self.b, self.real.length, fraction);
        self.time = self.b.add(self.real.start, elapsed);
        self.memo.forget(Cause::Plant);
        flows.iter_mut().for_each(|flow| flow.slopes.push(self.number(flow.rate)));
    }

    fn change(&mut self, slopes: &[Value], seconds: Value) -> Value {
        let b = &mut self.b;
        let &[first, second, third, fourth] = slopes else { return b.mul(slopes[0], seconds) };
        let (ends, middle) = (b.add(first, fourth), b.add(second, third));
        let twice = b.add(middle, middle);
        let (sum, sixth) = (b.add(ends, twice), divide(b, seconds, 6.0));
        b.mul(sum, sixth)
    }

    fn limit(&mut self, moving: &Moving, value: Value) -> Value {
        moving.limits.map_or(value, |[low, high]| {
            let raised = self.b.max(value, low);
            self.b.min(raised, high)
        })
    }
}
