//! Finding initialisers that would get to a variable before it exists.

use std::collections::HashMap;

use crate::ir::{RoutineId, VarId};

/// A declaration's position among those of its block.
pub(super) type Rank = usize;

/// Who uses whom among the declarations of one block.
///
/// A routine sees all variables of its block, while an initialiser runs when only the earlier
/// ones exist. So an initialiser must not call a routine that gets to a later one.
#[derive(Default)]
pub(super) struct Uses {
    /// The declaration being resolved.
    pub(super) current: Option<Rank>,
    /// A variable's rank, its id and the rank of its user.
    pub(super) variables: Vec<(Rank, VarId, Rank)>,
    /// For each routine's rank, its callers.
    pub(super) callers: HashMap<Rank, Vec<Rank>>,
    pub(super) routines: HashMap<Rank, RoutineId>,
}

impl Uses {
    /// Each initialiser that gets to a variable too early, with that variable.
    pub(super) fn too_early(mut self) -> Vec<(Rank, VarId)> {
        // With the latest variables first, the first to reach a declaration is its worst.
        self.variables.sort_unstable_by(|a, b| b.cmp(a));
        let mut found = Vec::new();
        for (rank, variable, user) in self.variables {
            let mut users = vec![user];
            while let Some(user) = users.pop() {
                if self.routines.contains_key(&user) {
                    users.extend(self.callers.remove(&user).unwrap_or_default());
                } else if user <= rank {
                    found.push((user, variable));
                }
            }
        }
        found
    }
}
