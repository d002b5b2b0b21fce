//! How a command fails.

use ebbvm_compiler::syntax::nearest;
use ebbvm_machine::Error;

/// The text that a command shows, or the reason that it did not succeed.
pub(super) type Reply = Result<String, Refusal>;

/// Why a command did not succeed.
#[derive(Debug)]
pub enum Refusal {
    /// The command is wrong, or does not apply here.
    Mistake(String),
    /// An `expect` does not hold.
    Unmet(String),
    Machine(Error),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Refusal::Machine(error)
    }
}

impl From<String> for Refusal {
    fn from(message: String) -> Self {
        Refusal::Mistake(message)
    }
}

impl From<&str> for Refusal {
    fn from(message: &str) -> Self {
        Refusal::Mistake(message.into())
    }
}

/// The end of a message about an unknown word. It is empty unless a known word is near that one.
pub(super) fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    nearest(word, known).map_or(String::new(), |near| format!("; did you mean `{near}`?"))
}
