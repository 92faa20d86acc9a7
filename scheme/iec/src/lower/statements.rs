//! Statements.

use fbdsim_tape::{Compare, SlotInfo, Type, Value};

use super::Lowering;
use super::flow::Escapes;
use super::typing::{Hint, Operand, Scalar};
use crate::source::{Result, Span, fail};
use crate::syntax::ast::{CaseArm, Expr, ExprKind, For, Operator, Stmt, StmtKind};

/// So many arms of an IF nest in each other's `else`. Further ones follow behind a flag, so the tape stays shallow.
const NESTED_ARMS: usize = 6;

impl Lowering<'_> {
    pub(super) fn statement(&mut self, statement: &Stmt) -> Result<Escapes> {
        let span = statement.span;
        let always = |this: &mut Self| Ok(this.code.boolean(true));
        match &statement.kind {
            StmtKind::Assign(targets, value) => self.assignment(targets, value)?,
            StmtKind::Call(call) => drop(self.call(call, Hint::NONE)?),
            StmtKind::Edge { wire, input, rising } => self.edge(wire, input, *rising, span)?,
            StmtKind::Label(_) => return fail(span, "a label cannot stand inside another statement"),
            StmtKind::Rehearsal(body) => self.rehearse(body)?,
            StmtKind::Step(element, body) => return self.step(*element, body),
            StmtKind::If(arms, otherwise) => return self.conditional(arms, otherwise, span),
            StmtKind::Case(selector, arms, otherwise) => return self.case(selector, arms, otherwise, span),
            StmtKind::For(counted) => return self.counted_loop(counted, span),
            StmtKind::While(condition, body) => return self.repeat(|this| this.truth(condition), body, always, span),
            StmtKind::Repeat(body, until) => {
                return self.repeat(always, body, |this| this.truth(until).map(|done| this.code.not(done)), span);
            }
            StmtKind::Exit => return self.end_round(true, span),
            StmtKind::Continue => return self.end_round(false, span),
            StmtKind::Return => return self.leave(None),
            StmtKind::Jump(label) => return self.leave(Some(label)),
        }
        Ok(Escapes::NONE)
    }

    fn assignment(&mut self, targets: &[Expr], value: &Expr) -> Result<()> {
        let mut carried = None;
        for target in targets.iter().rev() {
            if let ExprKind::Wire(wire) = &target.kind {
                let operand = self.operand(value, Hint::NONE)?;
                return self.write_wire(wire, operand, target.span);
            }
            let variable = self.reference(target)?;
            if variable.read_only {
                return fail(target.span, "this is a constant or read-only, and cannot be written");
            }
            let operand = carried.map_or_else(|| self.operand(value, self.hint_for(variable)), Ok)?;
            self.write(variable, operand, if self.sources.is_code(value.span) { value.span } else { target.span })?;
            carried = (targets.len() > 1).then(|| self.read(variable));
        }
        Ok(())
    }

    pub(super) fn assign(&mut self, target: &Expr, value: Operand) -> Result<()> {
        if let ExprKind::Wire(wire) = &target.kind {
            return self.write_wire(wire, value, target.span);
        }
        let variable = self.reference(target)?;
        self.write(variable, value, target.span)
    }

    fn conditional(&mut self, arms: &[(Expr, Vec<Stmt>)], otherwise: &[Stmt], span: Span) -> Result<Escapes> {
        let names = match (self.sources.is_code(span), otherwise.is_empty()) {
            (true, true) => ["IF branch", "no branch of the IF"],
            (true, false) => ["IF branch", "ELSE branch"],
            (false, _) => ["powered", "not powered"],
        };
        let (mut escapes, mut open) = (Escapes::NONE, 0);
        for (number, (condition, body)) in arms.iter().enumerate() {
            if open == NESTED_ARMS {
                self.come_up_from_else(open);
                open = 1;
            }
            let holds = self.truth(condition)?;
            self.code.begin_if(holds);
            let place = if number == 0 { span } else { condition.span };
            self.probe(holds, place, if number == 0 { names[0] } else { "ELSIF branch" });
            escapes = escapes.or(self.statements(body)?);
            self.code.begin_else();
            open += 1;
        }
        let here = self.code.boolean(true);
        self.probe(here, span, names[1]);
        escapes = escapes.or(self.statements(otherwise)?);
        (0..open).for_each(|_| self.code.end_if());
        Ok(escapes)
    }

    /// Closes `open` nested `if`s, and opens one that is entered whenever the innermost `else` was.
    fn come_up_from_else(&mut self, open: usize) {
        let reached = self.code.slot(SlotInfo::temporary(Type::Bool));
        let yes = self.code.boolean(true);
        self.code.store(reached, yes);
        (0..open).for_each(|_| self.code.end_if());
        let (was_reached, no) = (self.code.load(reached), self.code.boolean(false));
        self.code.store(reached, no);
        self.code.begin_if(was_reached);
    }

    fn case(&mut self, selector: &Expr, arms: &[CaseArm], otherwise: &[Stmt], span: Span) -> Result<Escapes> {
        let value = self.scalar(selector, Hint::NONE)?;
        if value.ty.is_real() {
            return fail(selector.span, "CASE selects by an integer or an enumerated value, not by a real");
        }
        let mut conditions = Vec::new();
        let mut unmatched = self.code.boolean(true);
        for arm in arms {
            let matches = self.matches(value, arm)?;
            conditions.push(self.code.and(unmatched, matches));
            let misses = self.code.not(matches);
            unmatched = self.code.and(unmatched, misses);
        }
        let arms = arms.iter().zip(conditions).map(|(arm, condition)| (condition, &arm.body[..], arm.span, "CASE arm"));
        let last = (!otherwise.is_empty()).then_some((unmatched, otherwise, span, "ELSE branch"));
        let mut escapes = Escapes::NONE;
        for (condition, body, span, what) in arms.chain(last) {
            self.probe(condition, span, what);
            self.code.begin_if(condition);
            escapes = escapes.or(self.statements(body)?);
            self.code.end_if();
        }
        Ok(escapes)
    }

    fn matches(&mut self, value: Scalar, arm: &CaseArm) -> Result<Value> {
        let mut any = self.code.boolean(false);
        for (label, upper) in &arm.labels {
            let mut test = |operator, bound: &Expr| {
                let limit = self.scalar(bound, Hint::like(value))?;
                Ok(self.apply(operator, [value, limit], Hint::NONE, bound.span)?.value)
            };
            let matches = match upper {
                None => test(Operator::Equal, label)?,
                Some(upper) => {
                    let (above, below) = (test(Operator::AtLeast, label)?, test(Operator::AtMost, upper)?);
                    self.code.and(above, below)
                }
            };
            any = self.code.or(any, matches);
        }
        Ok(any)
    }

    /// The end and the step are evaluated anew in each round, as matiec and CODESYS do.
    fn counted_loop(&mut self, counted: &For, span: Span) -> Result<Escapes> {
        let For { counter, from, to, by, body } = counted;
        self.assignment(std::slice::from_ref(counter), from)?;
        let step = |this: &mut Self| match by {
            Some(by) => this.scalar(by, Hint::NONE),
            None => Ok(this.untyped_integer(1)),
        };
        let within = |this: &mut Self| {
            let (pair, step) = ([this.scalar(counter, Hint::NONE)?, this.scalar(to, Hint::NONE)?], step(this)?);
            if let Some(wrong) = [pair[0], pair[1], step].iter().find(|x| !x.ty.is_integer()) {
                return fail(span, format!("FOR counts in integers, not in {}", wrong.ty));
            }
            let descends = this.code.compare_with(Compare::Lt, step.value, 0);
            let down = this.apply(Operator::AtLeast, pair, Hint::NONE, span)?.value;
            let up = this.apply(Operator::AtMost, pair, Hint::NONE, span)?.value;
            Ok(this.code.select(descends, down, up))
        };
        let advance = |this: &mut Self| {
            let variable = this.reference(counter)?;
            let pair = [this.scalar(counter, Hint::NONE)?, step(this)?];
            let next = this.apply(Operator::Add, pair, this.hint_for(variable), span)?;
            this.store(variable, next.value);
            Ok(this.code.boolean(true))
        };
        self.repeat(within, body, advance, span)
    }
}
