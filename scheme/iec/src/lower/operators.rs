//! The binary operators, which the standard functions share.

use fbdsim_tape::{Binary, Compare, FaultKind, Type, Unary, Value};

use super::Lowering;
use super::expressions::promoted;
use super::typing::{Hint, Meeting, Operand, Scalar};
use crate::Elementary::{Bool, Lint, Lreal, Time};
use crate::source::{Result, Span, fail};
use crate::syntax::ast::Operator;
use crate::{Dialect, Elementary};

impl Operator {
    /// The tape's comparison, and whether it takes the operands in reverse.
    pub(super) fn comparison(self) -> Option<(Compare, bool)> {
        Some(match self {
            Self::Less => (Compare::Lt, false),
            Self::AtMost => (Compare::Le, false),
            Self::Greater => (Compare::Lt, true),
            Self::AtLeast => (Compare::Le, true),
            Self::Equal => (Compare::Eq, false),
            Self::Unequal => (Compare::Ne, false),
            _ => return None,
        })
    }

    fn on_tape(self) -> Binary {
        match self {
            Self::Add => Binary::Add,
            Self::Sub => Binary::Sub,
            Self::Mul => Binary::Mul,
            Self::Div => Binary::Div,
            Self::Mod => Binary::Rem,
            Self::And | Self::AndThen => Binary::And,
            Self::Or | Self::OrElse => Binary::Or,
            Self::Xor => Binary::Xor,
            _ => Binary::Pow,
        }
    }

    pub(super) fn divides(self) -> bool {
        matches!(self, Self::Div | Self::Mod)
    }
}

impl Lowering<'_> {
    /// An operator of ST, for which an integer's zero divisor is a fault.
    pub(super) fn operate(&mut self, operator: Operator, pair: [Scalar; 2], hint: Hint, span: Span) -> Result<Scalar> {
        let result = self.apply(operator, pair, hint, span)?;
        if operator.divides() && !result.ty.is_real() {
            let by_zero = self.code.compare_with(Compare::Eq, pair[1].value, 0);
            if self.folding && self.code.as_constant(by_zero) == Some(1) {
                return fail(span, "this divides by zero");
            }
            self.fault(by_zero, FaultKind::DivisionByZero, span);
        }
        Ok(result)
    }

    pub(super) fn apply(&mut self, operator: Operator, pair: [Scalar; 2], hint: Hint, span: Span) -> Result<Scalar> {
        let (op, what) = (operator.on_tape(), format!("`{}`", operator.spelling()));
        if let Some((compare, reversed)) = operator.comparison() {
            let meeting = self.meeting(&pair, Hint::NONE, &what, span)?;
            let [a, b] = pair.map(|x| self.code.convert(meeting.carrier.tape(), x.value));
            let (a, b) = if reversed { (b, a) } else { (a, b) };
            return Ok(Scalar::new(self.code.compare(compare, a, b), Bool));
        } else if pair.iter().any(|x| x.ty.is_time()) {
            return self.time_arithmetic(op, pair).map_or_else(|| self.refuse(&what, pair, span), Ok);
        } else if operator == Operator::Power {
            return self.power(pair, hint, span);
        }
        let meeting = self.meeting(&pair, hint, &what, span)?;
        let is_logic = matches!(op, Binary::And | Binary::Or | Binary::Xor);
        if !op.accepts(meeting.ty.tape()) {
            return self.refuse(&what, pair, span);
        }
        let carrier = match pair.map(|x| self.literal_number(x)) {
            [Some(a), Some(b)] if Lint.holds(a) && Lint.holds(b) => Lint,
            _ if is_logic => meeting.carrier,
            _ => promoted(meeting.carrier, hint),
        };
        let [a, b] = pair.map(|x| self.code.convert(carrier.tape(), x.value));
        let value = self.code.binary(op, a, b);
        Ok(self.result_of(meeting, value))
    }

    fn refuse<T>(&self, what: &str, pair: [Scalar; 2], span: Span) -> Result<T> {
        let [a, b] = pair.map(|x| self.describe(Operand::Scalar(x)));
        fail(span, format!("{what} cannot combine {a} with {b}"))
    }

    /// The real type in which a function of `x` is computed.
    pub(super) fn real_meeting(&self, x: Scalar, hint: Hint, span: Span) -> Result<Meeting> {
        let (ty, weak) = match hint.ty {
            _ if !x.ty.is_number() => return fail(span, format!("expected a number, found {}", x.ty)),
            _ if x.ty.is_real() => (x.ty, x.weak),
            Some(ty) if ty.is_real() => (ty, false),
            _ => (Lreal, true),
        };
        Ok(Meeting { ty, weak, carrier: ty })
    }

    fn power(&mut self, [base, exponent]: [Scalar; 2], hint: Hint, span: Span) -> Result<Scalar> {
        self.real_meeting(exponent, hint, span)?;
        let decides = if base.weak && exponent.ty.is_real() { exponent } else { base };
        let meeting = self.real_meeting(decides, hint, span)?;
        let [a, b] = [base, exponent].map(|x| self.code.convert(meeting.ty.tape(), x.value));
        let is_square = self.code.compare_with(Compare::Eq, b, 2);
        let value = match self.code.as_constant(is_square) {
            Some(1) => self.code.binary(Binary::Mul, a, a),
            _ => {
                let power = self.code.power_operation(b);
                self.code.binary(power, a, b)
            }
        };
        Ok(self.result_of(meeting, value))
    }

    fn time_arithmetic(&mut self, op: Binary, [a, b]: [Scalar; 2]) -> Option<Scalar> {
        let ty = match op {
            Binary::Mul if a.ty.is_number() => return self.time_arithmetic(op, [b, a]),
            Binary::Mul | Binary::Div if a.ty.is_duration() && b.ty.is_number() => {
                return Some(Scalar::new(self.scaled(op, a, b), a.ty));
            }
            Binary::Add | Binary::Sub if a.ty.is_time() && b.ty.is_duration() => a.ty,
            Binary::Add if a.ty.is_duration() && b.ty.is_time() => b.ty,
            Binary::Sub if a.ty == b.ty => Time,
            Binary::Rem if a.ty.is_duration() && b.ty.is_duration() => a.ty,
            Binary::Div if a.ty.is_duration() && b.ty.is_duration() => Lint,
            _ => return None,
        };
        Some(Scalar { weak: ty == Lint, ..Scalar::new(self.code.binary(op, a.value, b.value), ty) })
    }

    /// A duration times a number, or divided by one.
    fn scaled(&mut self, op: Binary, duration: Scalar, number: Scalar) -> Value {
        let exact = if number.ty.is_real() {
            let [a, b] = [duration, number].map(|x| self.code.convert(Type::F64, x.value));
            let mut product = self.code.binary(op, a, b);
            if op == Binary::Div {
                let nonzero = self.code.compare_with(Compare::Ne, b, 0);
                product = self.code.or_zero(nonzero, product);
            }
            let whole = self.code.unary(Unary::Nearest, product);
            self.code.convert(Type::I64, whole)
        } else {
            let factor = self.code.convert(Type::I64, number.value);
            self.code.binary(op, duration.value, factor)
        };
        let may_split_a_millisecond = op == Binary::Div || number.ty.is_real();
        if self.dialect == Dialect::Codesys && duration.ty == Elementary::Time && may_split_a_millisecond {
            let milliseconds = self.code.binary_with(Binary::Div, exact, 1000);
            return self.code.binary_with(Binary::Mul, milliseconds, 1000);
        }
        exact
    }
}
