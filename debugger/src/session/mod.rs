//! A debugging session: a timeline, a current process, and the commands that work on them.

mod causes;
mod commands;
mod expression;
mod looking;
mod moving;
mod points;
mod probing;
mod rollback;
mod sieves;
pub(crate) mod values;
mod watched;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use ebbvm_compiler::Source;
use ebbvm_machine::bytecode::Verified;
use ebbvm_machine::timeline::{ROOT, Timeline};
use ebbvm_machine::{Ending, Error, FrameView, History, ProcessId, ProcessView, Status, Store};

use ebbvm_explorer::races::{Key, Race};
pub use looking::routine;
pub(crate) use moving::{Halt, Stride};
use points::Points;
pub use values::{content, summary};

/// A run of up to so many steps is crossed as it is opened, so that its steps have numbers.
const SHORT_RUN: i64 = 1 << 21;

/// Runs a timeline into a store.
pub type Recorder<'r> = &'r mut dyn FnMut(&Store) -> Result<(Ending, History), Error>;

/// What a session leaves to the library around it: files, and the wording that it shares with
/// other commands.
pub trait Host {
    fn save(&self, path: &Path, recorder: Recorder) -> Result<(), String>;
    /// The program with one more probe, which comes late and announces its hits.
    fn weave(&self, text: &str) -> Result<Woven, String>;
    /// `None` if the run finished.
    fn ending(&self, ending: &Ending) -> Option<String>;
    fn error(&self, error: Error) -> String;
    fn races(&self, races: BTreeMap<Key, Race>) -> String;
}

pub struct Woven {
    pub bytecode: Arc<Verified>,
    pub warnings: Vec<String>,
    /// Somewhere for the history of a run of it.
    pub scratch: Store,
}

/// Why a command did not succeed.
#[derive(Debug)]
pub enum Refusal {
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

impl From<values::Mistake> for Refusal {
    fn from(mistake: values::Mistake) -> Self {
        Refusal::Mistake(mistake.0.into())
    }
}

type Reply = Result<String, Refusal>;

pub struct Session<'a> {
    pub(crate) timeline: Timeline<'a>,
    pub(crate) source: &'a Source,
    host: Box<dyn Host + 'a>,
    pub(crate) focus: ProcessId,
    /// The selected frame, counted from the innermost.
    pub(crate) frame: usize,
    pub(crate) points: Points,
    /// Whether each position is the first of its line.
    line_starts: Vec<bool>,
    /// What ended the last move.
    pub(crate) halt: Halt,
}

impl<'a> Session<'a> {
    pub fn new(
        mut timeline: Timeline<'a>,
        source: &'a Source,
        host: Box<dyn Host + 'a>,
        at_start: bool,
    ) -> Result<Self, Error> {
        if at_start {
            timeline.goto(i64::MIN)?;
        } else {
            timeline.excursion(|it| it.goto(-SHORT_RUN))?;
        }
        let (line_starts, halt) = (
            moving::line_starts(timeline.bytecode()),
            if at_start { Halt::Start } else { Halt::End },
        );
        let mut session = Session {
            timeline,
            source,
            host,
            focus: ROOT,
            frame: 0,
            points: Points::default(),
            line_starts,
            halt,
        };
        session.refocus(if at_start { None } else { session.culprit() });
        Ok(session)
    }

    pub fn timeline(&mut self) -> &mut Timeline<'a> {
        &mut self.timeline
    }

    /// The message for a refusal.
    pub fn explain(&self, refusal: Refusal) -> String {
        match refusal {
            Refusal::Mistake(message) | Refusal::Unmet(message) => message,
            Refusal::Machine(error) => self.host.error(error),
        }
    }

    fn culprit(&self) -> Option<ProcessId> {
        let leaf = || {
            self.timeline
                .processes()
                .into_iter()
                .rfind(|it| !self.timeline.has_ended(it.id()))
                .map(ProcessView::id)
        };
        self.timeline.ending()?.1.or_else(leaf)
    }

    /// Makes `who` current. Failing that, the current process stays so if it is still live.
    fn refocus(&mut self, who: Option<ProcessId>) {
        let mut candidates = [who, Some(self.focus), self.timeline.next()].into_iter().flatten();
        self.focus = candidates.find(|who| self.timeline.view(*who).is_some()).unwrap_or(ROOT);
        self.frame = 0;
    }

    pub fn view(&self) -> ProcessView<'_> {
        self.timeline.view(self.focus).expect("the current process is live")
    }

    /// The frames of a process and its ancestors. The code that starts a main method is in no
    /// source, and is left out while anything else runs.
    pub fn frames(view: ProcessView) -> impl Iterator<Item = FrameView> {
        let is_shown = |(index, frame): &(usize, FrameView)| {
            *index == 0 || frame.location().line > 0 || frame.unit().name.is_some()
        };
        view.frames().enumerate().filter(is_shown).map(|(_, frame)| frame)
    }

    fn selected(&self) -> FrameView<'_> {
        Session::frames(self.view()).nth(self.frame).expect("the selected frame exists")
    }

    fn process(&self, number: &str) -> Result<ProcessId, String> {
        let mut all = self.timeline.processes().into_iter();
        let found = all.find(|it| it.number().to_string() == number).map(ProcessView::id);
        found.ok_or_else(|| format!("there is no process `{number}` now; see `processes`"))
    }

    /// The number of steps before the present, or 0 if the start has not been reached yet.
    pub fn step(&self) -> u64 {
        self.timeline.start().map_or(0, |start| self.timeline.now().abs_diff(start))
    }

    /// Whether it stands at the end of a run that finished.
    pub fn has_finished(&self) -> bool {
        self.timeline.ending().is_some_and(|(it, _)| it.status == Status::Finished)
    }

    /// A point of the timeline as users name it. Until its start is known, that is from the end.
    fn step_name(&self, point: i64) -> String {
        match (self.timeline.start(), self.timeline.end() - point) {
            (Some(start), _) => (point - start).to_string(),
            (None, 0) => "end".into(),
            (None, before) => format!("end-{before}"),
        }
    }
}
