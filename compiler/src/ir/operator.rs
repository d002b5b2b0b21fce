//! The binary operators, and the other operations that are built in.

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

    /// The result as the machine gives it. There is none for a division by zero.
    pub(crate) fn apply_wrapping(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Operator::Add => Some(a.wrapping_add(b)),
            Operator::Sub => Some(a.wrapping_sub(b)),
            Operator::Mul => Some(a.wrapping_mul(b)),
            Operator::Div => (b != 0).then(|| a.wrapping_div(b)),
            Operator::Rem => (b != 0).then(|| a.wrapping_rem(b)),
            _ => self.apply(a, b),
        }
    }

    pub(crate) fn is_comparison(self) -> bool {
        self.negated().is_some()
    }
}

/// A predefined function with no effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Min,
    Max,
    Abs,
}

impl Function {
    pub(crate) fn apply(self, arguments: &[i64]) -> i64 {
        match self {
            Function::Min => arguments[0].min(arguments[1]),
            Function::Max => arguments[0].max(arguments[1]),
            Function::Abs => arguments[0].wrapping_abs(),
        }
    }
}

/// A function that makes or takes a reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeapOperation {
    /// Makes a record of the class with this index, from a value for each field.
    MakeRecord(usize),
    MakeArray,
    MakeChannel,
    Length,
    Pending,
    Receive,
    /// Whether a value refers to a record of the last class, which is that of the waiters.
    IsWaiter,
}

impl HeapOperation {
    pub(crate) fn makes(self) -> bool {
        matches!(self, Self::MakeRecord(_) | Self::MakeArray | Self::MakeChannel)
    }
}

/// What a read-modify-write does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modification {
    Cas,
    Exchange,
    FetchAdd,
    TryLock,
}

impl Modification {
    /// Whether it may leave its location alone. Its result then says whether it wrote.
    pub(crate) fn is_conditional(self) -> bool {
        matches!(self, Modification::Cas | Modification::TryLock)
    }
}
