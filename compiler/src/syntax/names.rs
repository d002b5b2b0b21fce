//! What each name means at a point of the program.

use std::collections::HashMap;

/// Names of one kind. Looking one up takes the same time however many are in scope.
pub struct Names<'s, T> {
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
    pub fn mark(&self) -> usize {
        self.declared.len()
    }

    /// Declares a name, and gives its earlier meaning if that is younger than `mark`.
    pub fn declare(&mut self, name: &'s str, meaning: T, mark: usize) -> Option<T> {
        let meanings = self.meanings.entry(name).or_default();
        let clash = meanings.last().filter(|(_, age)| *age >= mark).map(|(earlier, _)| *earlier);
        meanings.push((meaning, self.declared.len()));
        self.declared.push(name);
        clash
    }

    pub fn forget(&mut self, mark: usize) {
        for name in self.declared.drain(mark..) {
            self.meanings.get_mut(name).and_then(Vec::pop);
        }
    }

    /// The innermost meaning that is `visible`.
    pub fn find(&self, name: &str, visible: impl Fn(&T) -> bool) -> Option<T> {
        self.meanings.get(name)?.iter().rev().map(|(meaning, _)| *meaning).find(visible)
    }

    pub fn all(&self) -> impl Iterator<Item = &'s str> + '_ {
        self.declared.iter().copied()
    }
}
