//! Why a run fails.

use std::fmt;

use ebbvm_debugger::session;
use serde::ser::{Serialize, Serializer};
use serde_json::json;

use crate::{Error, Options, Recording};

/// The cause of a failure, and the few reads and writes that led to it. It is what `why` gives in the
/// debugger. It displays as text, within the width of the format or else 80 columns.
#[derive(Clone, Debug)]
pub struct Explanation(session::Explanation);

impl Explanation {
    /// A sentence such as "lost update: …", if the fault is one of the kinds that ebb knows.
    pub fn cause(&self) -> Option<&str> {
        self.0.cause.as_deref()
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Serialize for Explanation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let steps = self.0.clues.iter().map(|(step, clue)| {
            json!({
                "step": step.parse::<u64>().ok(),
                "process": clue.process.to_string(),
                "line": clue.line,
                "action": clue.text,
                "stale": clue.is_stale,
            })
        });
        json!({"cause": self.0.cause, "steps": steps.collect::<Vec<_>>()}).serialize(serializer)
    }
}

impl Recording {
    /// Explains the run's failure. There is nothing to explain if it finished.
    ///
    /// ```
    /// use ebbvm::{Options, Program, Search};
    ///
    /// let program = Program::compile("race.par", "var x; par x += 1 || x += 1 rap; assert x == 2")?;
    /// let exploration = program.explore(Search::new(), Options::new());
    /// let recording = exploration.outcomes().next().unwrap().recording()?;
    /// let explanation = recording.explain(Options::new())?.unwrap();
    /// assert!(explanation.cause().unwrap().starts_with("lost update"));
    /// # Ok::<(), ebbvm::Error>(())
    /// ```
    pub fn explain(&self, options: Options) -> Result<Option<Explanation>, Error> {
        let mut session = self.debug(options)?.session;
        session.find_start().map_err(Error::machine(self.path()))?;
        Ok(session.explain_failure().map_err(Error::machine(self.path()))?.map(Explanation))
    }
}
