//! `ref` parameters and arrays of arrays.
//!
//! A reference can only be passed down, so it always leads to a variable of its own process or of
//! an ancestor, and never outlives that. It takes three slots:
//!
//! ```text
//! prefix   the flat index that the subscripts so far come to
//! frame    | the owner's generation  | the base of the variable's frame |
//! target   | the subscripts so far   | the variable's row in the table  |
//! ```
//!
//! One that stands for a place on the shared heap has the field's name or the index, the reference
//! to the object, and `FIELD_TARGET` or `ELEMENT_TARGET`.

use super::state::{Origin, Process};
use crate::bytecode::{Bytecode, GLOBAL, Variable};
use crate::memory::{Fault, Memory};

/// Only a forged history can make such a reference.
const WILD_REFERENCE: Fault = Fault::Damaged("a reference leads nowhere");

/// The upper and the lower half of a reference's `frame` or `target` slot.
#[inline(always)]
fn halves(word: i64) -> (u32, u32) {
    ((word >> 32) as u32, word as u32)
}

/// A variable in a frame, or a part of one that some subscripts pick out.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    /// The owner, unless that is the process itself.
    pub(super) ancestor: Option<&'a Process>,
    pub(super) memory: &'a Memory,
    pub(super) base: u32,
    pub(super) var: u32,
    pub(super) variable: &'a Variable,
    /// How many subscripts have been applied, and the flat index that they come to.
    pub(super) subscripts: u32,
    pub(super) prefix: i64,
}

/// What a process needs in order to find variables. It leaves the rest of the process free to be
/// borrowed.
#[derive(Clone, Copy)]
pub(super) struct Environment<'a> {
    pub(super) memory: &'a Memory,
    pub(super) origin: Option<&'a Origin>,
}

impl<'a> Environment<'a> {
    /// The base of the frame that is `hops` static links away from the running frame, and the
    /// ancestor that owns it, if one does.
    #[inline(always)]
    pub(super) fn enclosing(self, hops: u32) -> (Option<&'a Process>, u32) {
        if hops == GLOBAL && self.origin.is_none() {
            return (None, 0);
        }
        let link = self.memory.link(hops);
        match (link.ancestor_level(), self.origin) {
            (Some(level), Some(origin)) => {
                let frame = &origin.fork.display[level as usize];
                (Some(&frame.owner.as_ref().unwrap_or(&origin.fork).parent), frame.base)
            }
            _ => (None, self.memory.frames()[link.index()].base),
        }
    }

    /// The ancestor of that generation, or `None` if that is the process's own or a later one.
    #[inline]
    pub(super) fn ancestor(self, generation: u32) -> Option<&'a Process> {
        if generation == 0 {
            return self.enclosing(GLOBAL).0;
        }
        let parent = &self.origin?.fork.parent;
        parent.lineage().nth(parent.generation.checked_sub(generation)? as usize)
    }

    /// A variable as it is declared, `hops` static links away.
    #[inline(always)]
    pub(super) fn declared(self, hops: u32, var: u32, bytecode: &'a Bytecode) -> Target<'a> {
        let (ancestor, base) = self.enclosing(hops);
        self.in_frame(ancestor, base, var, &bytecode.variables[var as usize])
    }

    #[inline(always)]
    pub(super) fn in_frame(
        self,
        ancestor: Option<&'a Process>,
        base: u32,
        var: u32,
        variable: &'a Variable,
    ) -> Target<'a> {
        let memory = ancestor.map_or(self.memory, |ancestor| &ancestor.memory);
        Target { ancestor, memory, base, var, variable, subscripts: 0, prefix: 0 }
    }

    /// What a name stands for: the variable itself, or what it refers to.
    #[inline(always)]
    pub(super) fn follow(
        self,
        name: Target<'a>,
        bytecode: &'a Bytecode,
    ) -> Result<Target<'a>, Fault> {
        if name.variable.by_reference { self.referent(name, bytecode) } else { Ok(name) }
    }

    #[inline]
    fn referent(self, name: Target<'a>, bytecode: &'a Bytecode) -> Result<Target<'a>, Fault> {
        let [prefix, frame, target] =
            [0, 1, 2].map(|slot| name.memory.get(name.base, name.variable.slot + slot));
        let (generation, base) = halves(frame);
        let (subscripts, var) = halves(target);
        let variable = bytecode.variables.get(var as usize).ok_or(WILD_REFERENCE)?;
        let whole = self.in_frame(self.ancestor(generation), base, var, variable);
        let end = whole.base as usize + (variable.slot + variable.width()) as usize;
        let is_in_stack = end <= whole.memory.stack().len();
        if !is_in_stack || subscripts > variable.rank() || variable.by_reference {
            return Err(WILD_REFERENCE);
        }
        Ok(Target { subscripts, prefix, ..whole })
    }
}

impl<'a> Target<'a> {
    /// The process that owns it, given the one that has found it.
    #[inline]
    pub(crate) fn owner(&self, finder: &'a Process) -> &'a Process {
        self.ancestor.unwrap_or(finder)
    }

    /// The addresses of the value, the holder and the stamp of an element. A scalar has none.
    #[inline]
    pub(crate) fn element_words(&self, index: i64) -> impl Iterator<Item = i64> {
        let words = if self.variable.array { self.variable.words() } else { 0 };
        (0..i64::from(words)).map(move |word| {
            let array = self.memory.array(self.base, self.variable);
            (array.address + word * array.length).wrapping_add(index)
        })
    }

    /// The subscripts that it still takes.
    pub(crate) fn rank(&self) -> u32 {
        self.variable.rank() - self.subscripts
    }

    /// The length of a dimension of the whole variable.
    pub(super) fn variable_length(&self, dimension: u32) -> i64 {
        self.memory.get(self.base, self.variable.length_slot(dimension))
    }

    /// The length of one of its remaining dimensions. Level 0 is that of the next subscript.
    pub(crate) fn length(&self, level: u32) -> Result<i64, Fault> {
        if level >= self.rank() {
            return Err(Fault::Rank { has: self.rank(), given: level + 1 });
        }
        Ok(self.variable_length(self.subscripts + level))
    }

    /// Checks that it can take `subscripts` more, and gives the flat index to start from. With
    /// `exact`, they must pick out a single value.
    pub(crate) fn prefix(&self, subscripts: u32, exact: bool) -> Result<i64, Fault> {
        if subscripts > self.rank() || (exact && subscripts < self.rank()) {
            return Err(Fault::Rank { has: self.rank(), given: subscripts });
        }
        Ok(self.prefix)
    }

    /// The flat index after one more subscript.
    #[inline]
    pub(crate) fn subscript(&self, level: u32, prefix: i64, index: i64) -> Result<i64, Fault> {
        let length = self.length(level)?;
        if index as u64 >= length as u64 {
            return Err(Fault::Index { index, length });
        }
        Ok(prefix.wrapping_mul(length).wrapping_add(index))
    }

    /// The `target` slot of a reference to it, after so many more subscripts.
    pub(crate) fn target_word(&self, subscripts: u32) -> i64 {
        i64::from(self.subscripts + subscripts) << 32 | i64::from(self.var)
    }

    /// The name of the scalar, or of the element with this flat index.
    pub(super) fn name(&self, mut index: i64) -> String {
        let mut subscripts = Vec::new();
        for dimension in (1..self.variable.rank()).rev() {
            let length = self.variable_length(dimension).max(1);
            subscripts.push(index % length);
            index /= length;
        }
        if self.variable.array {
            subscripts.push(index);
        }
        let subscripts = subscripts.iter().rev().map(|subscript| format!("[{subscript}]"));
        self.variable.name.clone() + &subscripts.collect::<String>()
    }
}

impl Process {
    #[inline(always)]
    pub(super) fn environment(&self) -> Environment<'_> {
        Environment { memory: &self.memory, origin: self.origin.as_ref() }
    }

    /// The owner and the base of the frame that is `hops` static links away.
    #[inline(always)]
    pub(crate) fn enclosing(&self, hops: u32) -> (&Process, u32) {
        let (ancestor, base) = self.environment().enclosing(hops);
        (ancestor.unwrap_or(self), base)
    }

    /// What the variable `var`, which is `hops` static links away, stands for.
    #[inline]
    pub(crate) fn target<'a>(
        &'a self,
        hops: u32,
        var: u32,
        bytecode: &'a Bytecode,
    ) -> Result<Target<'a>, Fault> {
        let environment = self.environment();
        environment.follow(environment.declared(hops, var, bytecode), bytecode)
    }

    /// Whether a variable stands for a shared variable of another process, or for a place on the
    /// shared heap, which is no target.
    pub(crate) fn reaches_shared(&self, hops: u32, var: u32, bytecode: &Bytecode) -> bool {
        let target = self.target(hops, var, bytecode).ok();
        target.is_none_or(|target| target.ancestor.is_some() && target.variable.shared)
    }

    /// The `frame` slot of a reference to a target.
    pub(crate) fn frame_word(&self, target: &Target) -> i64 {
        i64::from(target.ancestor.unwrap_or(self).generation) << 32 | i64::from(target.base)
    }
}
