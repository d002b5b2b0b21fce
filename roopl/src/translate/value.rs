//! What expressions and lvalues translate to.

use std::sync::Arc;

use ebbvm_compiler::ir::{self, Cell, Operator, VarId};
use ebbvm_machine::bytecode::SourceLocation;

use super::build::{binary, constant, load};
use crate::aliasing::AbstractCell;
use crate::ast::NodeSpan;

/// A translated expression.
pub(super) struct Rvalue {
    pub(super) expr: ir::Expr,
    pub(super) representation: Representation,
    pub(super) span: NodeSpan,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Representation {
    /// A tagged word that may be an integer or a reference.
    AnyWord,
    /// A tagged word that is known to be an integer.
    Integer,
    /// A 0 or a 1 with no tag.
    Boolean,
}

impl Rvalue {
    pub(super) fn may_be_reference(&self) -> bool {
        self.representation == Representation::AnyWord
    }

    /// The value as a tagged word.
    pub(super) fn word(self) -> ir::Expr {
        match self.representation {
            Representation::Boolean => binary(self.expr, Operator::Mul, constant(2)),
            Representation::AnyWord | Representation::Integer => self.expr,
        }
    }
}

/// A read of a cell by an expression.
#[derive(Clone, Copy)]
pub(super) struct CellRead<'a> {
    pub(super) cell: AbstractCell<'a>,
    pub(super) role: ReadRole,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ReadRole {
    Operand,
    /// An index or a divisor depends on the cell, so another value could make the expression fail.
    Critical,
    /// The cell must hold a reference to an object or an array.
    Container,
}

/// A translated lvalue: a cell, and how to get to it.
#[derive(Clone)]
pub(super) struct CellPath<'a> {
    pub(super) storage: Storage,
    pub(super) cell: AbstractCell<'a>,
    pub(super) always_integer: bool,
    pub(super) span: NodeSpan,
    pub(super) location: SourceLocation,
}

#[derive(Clone)]
pub(super) enum Storage {
    /// A variable of the IR, in the frame.
    Variable(VarId),
    /// A word that is reached through a pointer or an index.
    Memory(Arc<Cell>),
}

impl CellPath<'_> {
    pub(super) fn load(&self) -> ir::Expr {
        let kind = match &self.storage {
            Storage::Variable(variable) => load(*variable).kind,
            Storage::Memory(cell) => ir::ExprKind::Get(cell.clone()),
        };
        ir::Expr { kind, location: self.location }
    }

    pub(super) fn store(&self, value: ir::Expr) -> ir::StmtKind {
        match &self.storage {
            Storage::Variable(variable) => {
                let target = ir::Lvalue::of(*variable, SourceLocation::default());
                ir::StmtKind::Assign(target, value)
            }
            Storage::Memory(cell) => ir::StmtKind::Put(cell.clone(), value),
        }
    }

    pub(super) fn pointer(&self) -> ir::Expr {
        let kind = match &self.storage {
            Storage::Variable(variable) => ir::ExprKind::PointerToVariable(*variable),
            Storage::Memory(cell) if cell.index.is_none() && cell.offset == 0 => {
                return cell.base.clone();
            }
            Storage::Memory(cell) => ir::ExprKind::PointerTo(cell.clone()),
        };
        ir::Expr { kind, location: self.location }
    }

    /// The array that the cell is an element of.
    pub(super) fn array(&self) -> ir::Expr {
        let Storage::Memory(cell) = &self.storage else { unreachable!("an element is in memory") };
        cell.base.clone()
    }

    /// The index of the cell, if it is an element.
    pub(super) fn index(&self) -> Option<ir::Expr> {
        let Storage::Memory(cell) = &self.storage else { return None };
        cell.index.clone()
    }

    pub(super) fn rvalue(&self) -> Rvalue {
        let representation =
            if self.always_integer { Representation::Integer } else { Representation::AnyWord };
        Rvalue { expr: self.load(), representation, span: self.span }
    }
}
