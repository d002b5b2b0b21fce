//! The binary operators.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    Shr,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Operator {
    /// For a comparison, the one that holds exactly when this one does not.
    pub(crate) fn negated(self) -> Option<Operator> {
        match self {
            Operator::Eq => Some(Operator::Ne),
            Operator::Ne => Some(Operator::Eq),
            Operator::Lt => Some(Operator::Ge),
            Operator::Le => Some(Operator::Gt),
            Operator::Gt => Some(Operator::Le),
            Operator::Ge => Some(Operator::Lt),
            _ => None,
        }
    }

    /// The operator that gives the same result with its operands exchanged.
    pub(crate) fn mirrored(self) -> Option<Operator> {
        use Operator::*;
        match self {
            Add | Mul | And | Or | Xor | Eq | Ne => Some(self),
            Lt => Some(Gt),
            Le => Some(Ge),
            Gt => Some(Lt),
            Ge => Some(Le),
            Sub | Div | Rem | Shr => None,
        }
    }

    /// The result for constants, unless it is an error or an overflow that is left to the machine.
    pub fn apply(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Operator::Add => a.checked_add(b),
            Operator::Sub => a.checked_sub(b),
            Operator::Mul => a.checked_mul(b),
            Operator::Div => a.checked_div(b),
            Operator::Rem => a.checked_rem(b),
            Operator::And => Some(a & b),
            Operator::Or => Some(a | b),
            Operator::Xor => Some(a ^ b),
            Operator::Shr => a.checked_shr(b.try_into().ok()?),
            Operator::Eq => Some((a == b).into()),
            Operator::Ne => Some((a != b).into()),
            Operator::Lt => Some((a < b).into()),
            Operator::Le => Some((a <= b).into()),
            Operator::Gt => Some((a > b).into()),
            Operator::Ge => Some((a >= b).into()),
        }
    }

    pub(crate) fn is_comparison(self) -> bool {
        self.negated().is_some()
    }
}
