//! What each name means at a point of the program.

use std::collections::HashMap;

use crate::ir::{RoutineId, VarId};

/// Names of one kind. Looking one up takes the same time however many are in scope.
pub(super) struct Names<'s, T> {
    meanings: HashMap<&'s str, Vec<(T, usize)>>,
    /// In the order of declaration.
    declared: Vec<&'s str>,
}

impl<T> Default for Names<'_, T> {
    fn default() -> Self {
        Names { meanings: HashMap::new(), declared: Vec::new() }
    }
}

impl<'s, T: Copy> Names<'s, T> {
    /// A mark to [`Names::forget`] back to.
    pub(super) fn mark(&self) -> usize {
        self.declared.len()
    }

    /// Declares a name, and gives its earlier meaning if that is younger than `mark`.
    pub(super) fn declare(&mut self, name: &'s str, meaning: T, mark: usize) -> Option<T> {
        let meanings = self.meanings.entry(name).or_default();
        let clash = meanings.last().filter(|(_, age)| *age >= mark).map(|(earlier, _)| *earlier);
        meanings.push((meaning, self.declared.len()));
        self.declared.push(name);
        clash
    }

    pub(super) fn forget(&mut self, mark: usize) {
        for name in self.declared.drain(mark..) {
            self.meanings.get_mut(name).and_then(Vec::pop);
        }
    }

    /// The innermost meaning that is `visible`.
    pub(super) fn find(&self, name: &str, visible: impl Fn(&T) -> bool) -> Option<T> {
        self.meanings.get(name)?.iter().rev().map(|(meaning, _)| *meaning).find(visible)
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &'s str> + '_ {
        self.declared.iter().copied()
    }
}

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
