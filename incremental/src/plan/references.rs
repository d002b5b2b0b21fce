//! What the `ref` parameters of a program may stand for.
//!
//! A reference holds the base of its variable's frame and the variable's row in the table, and both
//! go into the history. An edit can move any frame but the main program's. So code with references
//! is reused only if all of them lead there, and it then counts as using every variable that is
//! passed anywhere.

use std::collections::BTreeSet;

use ebbvm_machine::bytecode::{Bytecode, Instr};

use super::hash::hash_of;
use super::identities::lengths_of;
use super::variables::Variables;

/// The variables that are passed by reference.
pub(super) struct Referents {
    /// A digest of their rows and their identities.
    pub(super) digest: u64,
    /// Their identities, and those of their lengths.
    pub(super) mentions: Vec<u32>,
}

impl Referents {
    /// Gives `None` if one of them is in a frame that can move, or on the shared heap.
    pub(super) fn of(bytecode: &Bytecode, variables: &Variables) -> Option<Referents> {
        let mut passed = BTreeSet::new();
        for instr in &bytecode.code {
            // These come in front of each call that passes a field, or an element on the heap.
            if let Instr::CheckField { .. } | Instr::CheckIndex { .. } = instr {
                return None;
            }
            let Instr::RefTarget { var, .. } = *instr else { continue };
            let variable = variables.get(var);
            if variable.is_reference {
                continue;
            } else if variable.unit != 0 {
                return None;
            }
            passed.insert((var, variable.identity));
        }
        let mentions = passed.iter().flat_map(|&(_, identity)| [identity, lengths_of(identity)]);
        Some(Referents { digest: hash_of(&passed), mentions: mentions.collect() })
    }
}
