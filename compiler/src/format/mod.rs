//! The formatter of both languages.
//!
//! It changes only white space, so tokens, labels and comments all stay. A parser marks where *items*
//! (statements and declarations) and *bodies* (lists of items) start. `tree.rs` nests those marks,
//! `lines.rs` decides where lines start, and `printer.rs` writes the tokens with the comments between.
//!
//! The author's line breaks count. A construct that was written on one line stays there if it fits,
//! and any other gets a line for each keyword. Formatting twice changes nothing more, since whatever
//! was spread over lines is then written that way.

mod lines;
mod outline;
mod printer;
mod tree;

use crate::Source;
pub use outline::{Body, Mark, Outline, Statements};

impl Outline {
    /// The text must have no syntax errors.
    pub fn lay_out(&self, source: &Source, statements: Statements) -> String {
        let tree = tree::Tree::new(self, source, statements);
        printer::print(source, &tree.tokens, &lines::plan(&tree, source, statements))
    }
}
