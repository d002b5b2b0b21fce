//! What the front ends share: a token cursor, the wording of errors, scopes, and a stack that is
//! deep enough.

mod cursor;
mod errors;
mod habits;
mod highlight;
mod index;
mod names;
mod stack;

pub use cursor::{Cursor, Expected, Failed, Lexeme, Mismatch, Parsed, Spanned, token_at};
pub use errors::{
    MOST_ERRORS, MOST_UNTIDIED_ERRORS, add_parser_errors, bad_token, not_unicode, note_bad_token,
    tidy, too_deep, unexpected,
};
pub use habits::{Scene, Vocabulary, blame_habit};
pub use highlight::{Category, with_comments};
pub use index::{Definition, Entry, Index, Mention, NameKind};
pub use names::{Names, nearest};
pub use stack::with_stack_for;
