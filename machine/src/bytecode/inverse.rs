//! The inverter: each forward instruction has exactly one backward instruction.

use super::{Instr, Pc, Slot};

/// A backward instruction, named after the forward one that it undoes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Inverse {
    Nop,
    /// Past the first instruction, or the inverse of a branch's first.
    Finish,
    Store {
        x: Slot,
    },
    StoreOuter {
        hops: u32,
        at: u32,
    },
    StoreItem {
        array: Slot,
    },
    StoreOuterItem {
        hops: u32,
        at: u32,
    },
    Alloc {
        x: Slot,
    },
    Free {
        x: Slot,
    },
    AllocShared {
        var: u32,
    },
    FreeShared {
        var: u32,
    },
    AllocArray {
        var: u32,
    },
    FreeArray {
        var: u32,
    },
    Bind {
        x: Slot,
    },
    Keep {
        t: Slot,
    },
    Initial {
        var: u32,
    },
    Read {
        d: Slot,
        hops: u32,
        var: u32,
    },
    Write {
        hops: u32,
        var: u32,
    },
    Lock {
        hops: u32,
        var: u32,
    },
    Print,
    Label {
        from: Pc,
    },
    Join {
        ways: u32,
        count: u32,
    },
    Loop {
        pass: Slot,
        from: Pc,
    },
    LoopEnd {
        pass: Slot,
    },
    Count {
        counter: Slot,
        step: i64,
        from: Pc,
    },
    CountEnd {
        counter: Slot,
    },
    Resume {
        exit: Pc,
        offset: u32,
        size: u32,
        hops: u32,
        site: u32,
    },
    Routine,
    Put {
        p: Slot,
        offset: u32,
    },
    PutItem {
        a: Slot,
    },
    Refer {
        v: Slot,
        change: i64,
    },
    New {
        d: Slot,
    },
    Delete {
        v: Slot,
    },
    Reinvoke {
        offset: Slot,
        selector: u32,
        site: u32,
    },
    Method,
    InitialFields {
        o: Slot,
    },
    Merge,
}

impl Instr {
    pub(crate) fn invert(self) -> Inverse {
        use Instr::*;
        match self {
            Store { x, .. } => Inverse::Store { x },
            StoreOuter { hops, at, .. } => Inverse::StoreOuter { hops, at },
            StoreItem { array, .. } => Inverse::StoreItem { array },
            StoreOuterItem { hops, at, .. } => Inverse::StoreOuterItem { hops, at },
            Alloc { x } => Inverse::Alloc { x },
            Free { x } => Inverse::Free { x },
            AllocShared { var } => Inverse::AllocShared { var },
            FreeShared { var } => Inverse::FreeShared { var },
            AllocArray { var, .. } => Inverse::AllocArray { var },
            FreeArray { var } => Inverse::FreeArray { var },
            Bind { x } => Inverse::Bind { x },
            Keep { t } => Inverse::Keep { t },
            Initial { var, .. } => Inverse::Initial { var },
            Read { d, hops, var, .. } => Inverse::Read { d, hops, var },
            Write { hops, var, .. } | Wait { hops, var, .. } | Signal { hops, var, .. } => {
                Inverse::Write { hops, var }
            }
            Lock { hops, var, .. } | Unlock { hops, var, .. } => Inverse::Lock { hops, var },
            Print { .. } => Inverse::Print,
            Label { from } => Inverse::Label { from },
            Join { ways, count, .. } => Inverse::Join { ways, count },
            Loop { pass, from } => Inverse::Loop { pass, from },
            LoopEnd { pass } => Inverse::LoopEnd { pass },
            Count { counter, step, from } => Inverse::Count { counter, step, from },
            CountEnd { counter } => Inverse::CountEnd { counter },
            Resume { exit, offset, size, hops, site } => {
                Inverse::Resume { exit, offset, size, hops, site }
            }
            Proc {} | Func {} => Inverse::Routine,
            Put { p, offset, .. } => Inverse::Put { p, offset },
            PutItem { a, .. } => Inverse::PutItem { a },
            Refer { v, change } => Inverse::Refer { v, change },
            New { d, .. } | NewArray { d, .. } => Inverse::New { d },
            Delete { v, .. } | DeleteArray { v } => Inverse::Delete { v },
            Reinvoke { offset, selector, site } => Inverse::Reinvoke { offset, selector, site },
            Method {} => Inverse::Method,
            InitialFields { o } => Inverse::InitialFields { o },
            Merge { .. } => Inverse::Merge,
            ParStart {} => Inverse::Finish,
            _ => Inverse::Nop,
        }
    }
}

impl Inverse {
    pub(crate) fn falls_through(&self) -> bool {
        use Inverse::*;
        !matches!(
            self,
            Finish
                | Label { .. }
                | Join { .. }
                | Resume { .. }
                | Routine
                | Merge
                | Reinvoke { .. }
                | Method
        )
    }

    pub(crate) fn is_idle(&self) -> bool {
        *self == Inverse::Nop
    }
}
