//! Finding initialisers that would reach a variable before it exists.

use std::collections::{HashMap, HashSet};

use crate::ir::VarId;

/// A declaration's position among those of its block.
pub(super) type Rank = usize;

/// Which declarations of one block use which others.
///
/// A routine sees all variables of its block, while an initialiser runs when only the earlier
/// ones exist. So an initialiser must not call a routine that reaches a later one.
#[derive(Default)]
pub(super) struct Uses {
    /// The declaration being resolved. There is none while the block's statements are.
    pub(super) current: Option<Rank>,
    /// The declarations that are routines.
    pub(super) routines: HashSet<Rank>,
    variable_uses: Vec<VariableUse>,
    /// For each routine, the declarations that call it.
    callers: HashMap<Rank, Vec<Rank>>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct VariableUse {
    /// The declaration of the variable.
    rank: Rank,
    pub(super) variable: VarId,
    /// The declaration that uses it.
    pub(super) user: Rank,
}

impl Uses {
    pub(super) fn note_variable(&mut self, rank: Rank, variable: VarId) {
        if let Some(user) = self.current {
            self.variable_uses.push(VariableUse { rank, variable, user });
        }
    }

    pub(super) fn note_call(&mut self, routine: Rank) {
        if let Some(caller) = self.current {
            self.callers.entry(routine).or_default().push(caller);
        }
    }

    /// The uses by initialisers, through any number of calls, of variables that do not exist yet.
    pub(super) fn too_early(mut self) -> Vec<VariableUse> {
        // The latest variables go first, so each routine's callers need visiting only once.
        self.variable_uses.sort_unstable_by(|a, b| b.cmp(a));
        let mut found = Vec::new();
        for direct in self.variable_uses {
            let mut users = vec![direct.user];
            while let Some(user) = users.pop() {
                if self.routines.contains(&user) {
                    users.extend(self.callers.remove(&user).unwrap_or_default());
                } else if user <= direct.rank {
                    found.push(VariableUse { user, ..direct });
                }
            }
        }
        found
    }
}
