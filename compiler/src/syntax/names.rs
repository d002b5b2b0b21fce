//! Names: what each means at a point of the program, and which one a misspelling stands for.

use std::collections::HashMap;

/// The names of one kind that are in scope. Looking one up takes the same time however many
/// there are.
pub struct Names<'s, T> {
    /// For each name, its declarations, with the innermost last.
    declarations: HashMap<&'s str, Vec<Declared<T>>>,
    /// The names in the order of their declaration.
    order: Vec<&'s str>,
}

struct Declared<T> {
    meaning: T,
    /// The index in [`Names::order`].
    position: usize,
}

impl<T> Default for Names<'_, T> {
    fn default() -> Self {
        Names { declarations: HashMap::new(), order: Vec::new() }
    }
}

impl<'s, T: Copy> Names<'s, T> {
    /// Marks the start of a scope. The mark 0 is the start of the outermost one.
    pub fn mark(&self) -> usize {
        self.order.len()
    }

    /// Declares a name. If it was declared already since `mark`, gives that earlier meaning.
    pub fn declare(&mut self, name: &'s str, meaning: T, mark: usize) -> Option<T> {
        let declarations = self.declarations.entry(name).or_default();
        let earlier = declarations.last().filter(|earlier| earlier.position >= mark);
        let clash = earlier.map(|earlier| earlier.meaning);
        declarations.push(Declared { meaning, position: self.order.len() });
        self.order.push(name);
        clash
    }

    /// Ends the scope that started at `mark`.
    pub fn forget(&mut self, mark: usize) {
        for name in self.order.drain(mark..) {
            if let Some(declarations) = self.declarations.get_mut(name) {
                declarations.pop();
            }
        }
    }

    /// The innermost meaning of a name.
    pub fn get(&self, name: &str) -> Option<T> {
        self.find(name, |_| true)
    }

    /// The innermost meaning of a name that is `visible`.
    pub fn find(&self, name: &str, visible: impl Fn(&T) -> bool) -> Option<T> {
        self.declarations.get(name)?.iter().rev().map(|declared| declared.meaning).find(visible)
    }

    pub fn all(&self) -> impl Iterator<Item = &'s str> + '_ {
        self.order.iter().copied()
    }
}

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    // One edit is allowed for every three characters, up to three.
    let tolerance = (word.chars().count() / 3).clamp(usize::from(word.len() > 2), 3);
    // The edit distance takes quadratic time, so hopeless pairs are left out first.
    let may_be_near =
        |candidate: &&str| word.len() < 64 && candidate.len().abs_diff(word.len()) < 10;
    let with_distance =
        |candidate: &'a str| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate);
    let (distance, best) = candidates.into_iter().filter(may_be_near).map(with_distance).min()?;
    (distance <= tolerance).then_some(best)
}
