//! What a session needs from the library around it.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use ebbvm_explorer::races::{Key, Race};
use ebbvm_machine::Image;
use ebbvm_machine::{Ending, Error, History, Store};

/// A function that runs the session's timeline, and writes its history to a store.
pub type Recorder<'r> = &'r mut dyn FnMut(&Store) -> Result<(Ending, History), Error>;

/// The host deals with files, compiles probes, and words the messages that the debugger has in
/// common with other commands.
pub trait Host {
    /// Writes a recording, whose history comes from `recorder`.
    fn save(&self, path: &Path, recorder: Recorder) -> Result<(), String>;
    /// Compiles the program with one more probe. That is a late probe, which announces its hits.
    fn weave(&self, text: &str) -> Result<Woven, String>;
    /// Describes how a run failed. Returns `None` if it finished.
    fn ending(&self, ending: &Ending) -> Option<String>;
    /// What a failed assertion has compared.
    fn compared_values(&self, ending: &Ending) -> Option<String>;
    fn error(&self, error: Error) -> String;
    fn races(&self, races: BTreeMap<Key, Race>) -> String;
}

/// The program with a probe woven in.
pub struct Woven {
    pub bytecode: Arc<Image>,
    pub warnings: Vec<String>,
    /// A store for the history of a run of `bytecode`.
    pub scratch: Store,
}
