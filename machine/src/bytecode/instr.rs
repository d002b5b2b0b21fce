//! The instruction set.

use super::{Pc, Slot};

/// A slot's content, or a constant.
#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]
pub enum Value {
    Slot(Slot),
    Const(i64),
}

/// Where a result goes. Listings have only `Temp`: fusing with a `store` makes a `Var`.
#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]
pub enum Target {
    Temp(Slot),
    Var(Slot),
}

/// A forward instruction. A jump's `to` is the position just after its label, and its `way` tells
/// that label's ways in apart, or is 0 if there is only one.
#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]
pub enum Instr {
    Move { d: Slot, v: Value },
    Add { d: Target, a: Slot, b: Value },
    Sub { d: Target, a: Slot, b: Value },
    Mul { d: Target, a: Slot, b: Value },
    Div { d: Target, a: Slot, b: Value },
    Rem { d: Target, a: Slot, b: Value },
    And { d: Target, a: Slot, b: Value },
    Or { d: Target, a: Slot, b: Value },
    Xor { d: Target, a: Slot, b: Value },
    Shr { d: Target, a: Slot, b: Value },
    Eq { d: Target, a: Slot, b: Value },
    Ne { d: Target, a: Slot, b: Value },
    Lt { d: Target, a: Slot, b: Value },
    Le { d: Target, a: Slot, b: Value },
    Gt { d: Target, a: Slot, b: Value },
    Ge { d: Target, a: Slot, b: Value },

    LoadOuter { d: Slot, hops: u32, at: u32 },
    LoadItem { d: Slot, array: Slot, i: Slot },
    LoadOuterItem { d: Slot, hops: u32, at: u32, i: Slot },
    Store { x: Slot, v: Value },
    StoreOuter { hops: u32, at: u32, v: Slot },
    StoreItem { array: Slot, i: Slot, v: Slot },
    StoreOuterItem { hops: u32, at: u32, i: Slot, v: Slot },

    Alloc { x: Slot },
    Free { x: Slot },
    AllocShared { var: u32 },
    FreeShared { var: u32 },
    AllocArray { var: u32, length: Slot },
    FreeArray { var: u32 },
    Param { x: Slot },
    Bind { x: Slot },
    Keep { t: Slot },
    Initial { var: u32, v: Value },
    Final { var: u32 },

    Read { d: Slot, hops: u32, var: u32, i: Slot },
    Write { hops: u32, var: u32, i: Slot, v: Slot },
    Lock { hops: u32, var: u32, i: Slot },
    Unlock { d: Slot, hops: u32, var: u32, i: Slot },
    Wait { hops: u32, var: u32, i: Slot },
    Signal { hops: u32, var: u32, i: Slot },
    Print { text: u32 },
    Fail { assertion: bool, text: u32 },

    Jump { to: Pc, way: u32 },
    JumpEq { a: Slot, b: Value, to: Pc, way: u32 },
    JumpNe { a: Slot, b: Value, to: Pc, way: u32 },
    JumpLt { a: Slot, b: Value, to: Pc, way: u32 },
    JumpLe { a: Slot, b: Value, to: Pc, way: u32 },
    JumpGt { a: Slot, b: Value, to: Pc, way: u32 },
    JumpGe { a: Slot, b: Value, to: Pc, way: u32 },
    Label { from: Pc },
    Join { way: u32, ways: u32, count: u32 },

    Loop { pass: Slot, from: Pc },
    Again { pass: Slot, to: Pc },
    LoopEnd { pass: Slot },
    Count { counter: Slot, step: i64, from: Pc },
    Next { counter: Slot, step: i64, to: Pc },
    CountEnd { counter: Slot },

    Block {},
    End {},
    Call { entry: Pc, offset: u32, size: u32, hops: u32, site: u32 },
    Resume { exit: Pc, offset: u32, size: u32, hops: u32, site: u32 },
    Proc {},
    Func {},
    ProcReturn {},
    FuncReturn {},

    Integer { a: Slot },
    Here { d: Slot, x: Slot },
    Deref { d: Slot, p: Slot, offset: u32 },
    DerefInt { d: Slot, p: Slot, offset: u32 },
    Put { p: Slot, offset: u32, v: Slot },
    Member { d: Slot, o: Slot, name: u32 },
    FindMember { d: Slot, o: Slot, name: u32 },
    Length { d: Slot, a: Slot },
    Element { d: Slot, a: Slot, i: Slot },
    Item { d: Slot, a: Slot, i: Slot },
    ItemInt { d: Slot, a: Slot, i: Slot },
    PutItem { a: Slot, i: Slot, v: Slot },
    Refer { v: Slot, change: i64 },
    New { d: Slot, class: u32 },
    NewArray { d: Slot, length: Slot },
    Delete { v: Slot, class: u32 },
    DeleteArray { v: Slot },
    Invoke { offset: Slot, selector: u32, site: u32 },
    Reinvoke { offset: Slot, selector: u32, site: u32 },
    Method {},
    MethodReturn {},
    InitialFields { o: Slot },
    FinalFields { o: Slot },
    Warn { text: u32, site: u32 },

    Fork { par: u32 },
    Merge { par: u32 },
    ParStart {},
    ParEnd {},
}

/// An operand that the verifier and the decoder must know about.
pub enum Operand<'a> {
    /// The first of so many slots.
    Slots(Slot, u32),
    Target(&'a mut Target),
    /// A position in the same frame.
    Jump(&'a mut Pc),
    Way(&'a mut u32),
    /// A position in a frame of the given size, which the instruction pushes.
    Entry(&'a mut Pc, u32),
}

impl Instr {
    pub fn visit(&mut self, mut visit: impl FnMut(Operand)) {
        use Instr::*;
        let one = |slot: &Slot| Operand::Slots(*slot, 1);
        let value = |value: &Value| match value {
            Value::Slot(slot) => one(slot),
            Value::Const(_) => Operand::Slots(0, 0),
        };
        let operands: Vec<Operand> = match self {
            Move { d: x, v } | Store { x, v } => vec![one(x), value(v)],
            Add { d, a, b }
            | Sub { d, a, b }
            | Mul { d, a, b }
            | Div { d, a, b }
            | Rem { d, a, b }
            | And { d, a, b }
            | Or { d, a, b }
            | Xor { d, a, b }
            | Shr { d, a, b }
            | Eq { d, a, b }
            | Ne { d, a, b }
            | Lt { d, a, b }
            | Le { d, a, b }
            | Gt { d, a, b }
            | Ge { d, a, b } => {
                vec![Operand::Target(d), one(a), value(b)]
            }
            LoadOuter { d: x, .. }
            | StoreOuter { v: x, .. }
            | Alloc { x }
            | Free { x }
            | AllocArray { length: x, .. }
            | Param { x }
            | Bind { x }
            | Keep { t: x }
            | Lock { i: x, .. }
            | Wait { i: x, .. }
            | Signal { i: x, .. }
            | LoopEnd { pass: x } => vec![one(x)],
            LoadItem { d: v, array, i } | StoreItem { array, i, v } => {
                vec![one(v), one(i), Operand::Slots(*array, 2)]
            }
            LoadOuterItem { d: v, i, .. }
            | StoreOuterItem { i, v, .. }
            | Read { d: v, i, .. }
            | Write { i, v, .. }
            | Unlock { d: v, i, .. } => vec![one(v), one(i)],
            Integer { a }
            | Refer { v: a, .. }
            | New { d: a, .. }
            | Delete { v: a, .. }
            | DeleteArray { v: a }
            | Invoke { offset: a, .. }
            | Reinvoke { offset: a, .. }
            | InitialFields { o: a }
            | FinalFields { o: a } => vec![one(a)],
            Here { d, x: a }
            | Deref { d, p: a, .. }
            | DerefInt { d, p: a, .. }
            | Put { v: d, p: a, .. }
            | Member { d, o: a, .. }
            | FindMember { d, o: a, .. }
            | Length { d, a }
            | NewArray { d, length: a } => vec![one(d), one(a)],
            Element { d, a, i }
            | Item { d, a, i }
            | ItemInt { d, a, i }
            | PutItem { v: d, a, i } => vec![one(d), one(a), one(i)],
            Method {} | MethodReturn {} => vec![Operand::Slots(0, 1)],
            Initial { v, .. } => vec![value(v)],
            Jump { to, way } => vec![Operand::Jump(to), Operand::Way(way)],
            Label { from } => vec![Operand::Jump(from)],
            JumpEq { a, b, to, way }
            | JumpNe { a, b, to, way }
            | JumpLt { a, b, to, way }
            | JumpLe { a, b, to, way }
            | JumpGt { a, b, to, way }
            | JumpGe { a, b, to, way } => {
                vec![one(a), value(b), Operand::Jump(to), Operand::Way(way)]
            }
            Loop { pass, from: to } | Again { pass, to } => vec![one(pass), Operand::Jump(to)],
            Count { counter, from: to, .. } | Next { counter, to, .. } => {
                vec![Operand::Slots(*counter, 3), Operand::Jump(to)]
            }
            CountEnd { counter } => vec![Operand::Slots(*counter, 3)],
            Call { entry, size, .. } | Resume { exit: entry, size, .. } => {
                vec![Operand::Entry(entry, *size)]
            }
            _ => vec![],
        };
        operands.into_iter().for_each(&mut visit);
    }

    /// Whether control can go on to the next instruction.
    pub fn falls_through(&self) -> bool {
        use Instr::*;
        !matches!(
            self,
            Fail { .. }
                | Jump { .. }
                | Again { .. }
                | Call { .. }
                | Invoke { .. }
                | MethodReturn {}
                | ProcReturn {}
                | FuncReturn {}
                | Fork { .. }
                | ParEnd {}
        )
    }

    /// Whether the instruction does nothing going forward.
    pub(crate) fn is_idle(&self, recording: bool) -> bool {
        use Instr::*;
        match self {
            Param { .. }
            | Label { .. }
            | Block {}
            | End {}
            | Resume { .. }
            | Reinvoke { .. }
            | Method {}
            | InitialFields { .. }
            | Proc {}
            | Func {}
            | Merge { .. }
            | ParStart {}
            | CountEnd { .. } => true,
            Free { .. }
            | FreeShared { .. }
            | Bind { .. }
            | Keep { .. }
            | Join { .. }
            | LoopEnd { .. } => !recording,
            _ => false,
        }
    }
}
