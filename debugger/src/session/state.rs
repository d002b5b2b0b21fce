//! The state of a session, and the questions about it that all commands ask.
//!
//! A *point* is a moment between two steps. The timeline of a recording starts out at the end, so
//! points count from there and are negative. The steps get numbers from 0 once the start is found.

use std::collections::BTreeSet;
use std::path::PathBuf;

use ebbvm_compiler::{Source, Span};
use ebbvm_machine::bytecode::{Bytecode, Instr, Pc, Role, SourceLocation};
use ebbvm_machine::timeline::Timeline;
use ebbvm_machine::{Error, FrameView, ProcessId, ProcessView, Status};

use super::breakpoints::{Breakpoints, Hit};
use super::explanation::Inquiry;
use super::host::Host;
use super::refusal::Refusal;

/// A session that opens at the end looks this many steps back for the start, so that the steps of
/// a short run have numbers from the first command on.
const SHORT_RUN: i64 = 1 << 21;

/// What ended a move.
#[derive(Clone, Debug)]
pub(crate) enum StopReason {
    /// The move went as far as it was asked to.
    Arrived,
    /// At least one breakpoint or watchpoint was hit.
    Hit(Vec<Hit>),
    Start,
    End,
    /// The process that the user picked cannot go on.
    Idle,
    Interrupted,
}

pub struct Session<'a> {
    pub(crate) timeline: Timeline<'a>,
    pub(crate) source: &'a Source,
    pub(super) host: Box<dyn Host + 'a>,
    /// The current process, which is always live.
    pub(crate) focus: ProcessId,
    /// The index of the selected frame, counted from the innermost.
    pub(crate) frame: usize,
    pub(crate) breakpoints: Breakpoints,
    /// For each position in the code, whether a line begins there.
    pub(super) line_starts: Vec<bool>,
    pub(crate) stop_reason: StopReason,
    /// Present if the last command was a `why`.
    pub(super) inquiry: Option<Inquiry>,
    /// Present while the timeline has only the start of the run.
    pub(super) extender: Option<Extender<'a>>,
    /// The folder in which `save` puts a file with a relative path. It is empty for the process's own.
    pub folder: PathBuf,
}

/// How much more of a run to record.
#[derive(Clone, Copy, PartialEq)]
pub enum Extension {
    /// Several times as much as so far.
    Further,
    Whole,
}

/// Records more of a run. Gives a timeline on that, and whether it is now all of the run.
pub type Extender<'a> = Box<dyn FnMut(Extension) -> Result<(Timeline<'a>, bool), Refusal> + 'a>;

impl<'a> Session<'a> {
    /// Opens a session at the start of the run if `at_start` is set, and otherwise at its end.
    pub fn new(
        mut timeline: Timeline<'a>,
        source: &'a Source,
        host: Box<dyn Host + 'a>,
        at_start: bool,
    ) -> Result<Self, Error> {
        if at_start {
            timeline.goto(i64::MIN)?;
        } else {
            timeline.excursion(|timeline| timeline.goto(-SHORT_RUN))?;
        }
        let mut session = Session {
            line_starts: line_starts(timeline.bytecode(), source),
            timeline,
            source,
            host,
            focus: ProcessId::ROOT,
            frame: 0,
            breakpoints: Breakpoints::default(),
            stop_reason: if at_start { StopReason::Start } else { StopReason::End },
            inquiry: None,
            extender: None,
            folder: PathBuf::new(),
        };
        session.refocus(if at_start { None } else { session.culprit() });
        Ok(session)
    }

    /// Says that the timeline has only the start of the run, and how to get more when it is needed.
    pub fn continue_with(&mut self, extender: Extender<'a>) {
        self.extender = Some(extender);
    }

    pub fn timeline(&mut self) -> &mut Timeline<'a> {
        &mut self.timeline
    }

    pub fn source(&self) -> &'a Source {
        self.source
    }

    /// The message for a refusal.
    pub fn explain(&self, refusal: Refusal) -> String {
        match refusal {
            Refusal::Mistake(message) | Refusal::Unmet(message) => message,
            Refusal::Machine(error) => self.host.error(error),
        }
    }

    /// The process to show at the end of a run: the one that failed, or else the last that has
    /// not ended. Returns `None` anywhere but at the end.
    pub(super) fn culprit(&self) -> Option<ProcessId> {
        let (_, failed) = self.timeline.ending()?;
        failed.or_else(|| {
            let mut processes = self.timeline.processes().into_iter().map(ProcessView::id);
            processes.rfind(|process| !self.timeline.has_ended(*process))
        })
    }

    /// Makes the first live one of these current: `preferred`, the current process, the next to
    /// move, and process 0. Its innermost frame is selected.
    pub(super) fn refocus(&mut self, preferred: Option<ProcessId>) {
        let candidates = [preferred, Some(self.focus), self.timeline.next()];
        let is_live = |process: &ProcessId| self.timeline.view(*process).is_some();
        self.focus = candidates.into_iter().flatten().find(is_live).unwrap_or(ProcessId::ROOT);
        self.frame = 0;
    }

    /// The current process.
    pub fn view(&self) -> ProcessView<'_> {
        self.timeline.view(self.focus).expect("the current process is live")
    }

    /// The frames of a process and its ancestors, innermost first. The code that starts a main
    /// method is in no source, and is left out while anything else runs.
    pub fn frames(view: ProcessView) -> impl Iterator<Item = FrameView> {
        let is_shown = |(index, frame): &(usize, FrameView)| {
            *index == 0 || frame.location().line > 0 || frame.unit().name.is_some()
        };
        view.frames().enumerate().filter(is_shown).map(|(_, frame)| frame)
    }

    pub(super) fn selected_frame(&self) -> FrameView<'_> {
        Session::frames(self.view()).nth(self.frame).expect("the selected frame exists")
    }

    /// The live process with a number such as `0.2.1`.
    pub(super) fn find_process(&self, number: &str) -> Result<ProcessId, String> {
        let mut processes = self.timeline.processes().into_iter();
        let found = processes.find(|view| view.number().to_string() == number).map(ProcessView::id);
        found.ok_or_else(|| format!("there is no process `{number}` now; see `processes`"))
    }

    /// The number of steps before the present, or 0 if the start has not been found yet.
    pub fn step(&self) -> u64 {
        self.timeline.start().map_or(0, |start| self.timeline.now().abs_diff(start))
    }

    /// The point at which the run starts. The first call may have to go all the way there and back.
    pub fn find_start(&mut self) -> Result<i64, Error> {
        if self.timeline.start().is_none() {
            self.timeline.excursion(|timeline| timeline.goto(i64::MIN))?;
        }
        Ok(self.timeline.start().expect("the timeline has been at its start"))
    }

    /// Does `job` at a point, and comes back to the present even if that fails.
    pub(super) fn visit<T>(
        &mut self,
        point: i64,
        job: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let present = self.timeline.now();
        let result = self.timeline.goto(point).and_then(|_| job(self));
        self.timeline.return_to(present).and(result)
    }

    /// Whether the session is at the end of the part of a seeded run that has been recorded so far.
    pub(super) fn is_at_provisional_end(&self) -> bool {
        self.extender.is_some() && self.timeline.ending().is_some()
    }

    pub(super) fn complete_run(&mut self) -> Result<(), Refusal> {
        self.extend_run(Extension::Whole)
    }

    /// If only the start of a seeded run has been recorded, records more, and goes to the same step there.
    pub(super) fn extend_run(&mut self, extension: Extension) -> Result<(), Refusal> {
        let Some(extend) = &mut self.extender else { return Ok(()) };
        let (mut timeline, is_whole) = extend(extension)?;
        timeline.return_to(i64::MIN)?;
        timeline.return_to(timeline.now().saturating_add_unsigned(self.step()))?;
        self.timeline = timeline;
        self.extender.take_if(|_| is_whole);
        self.refocus(None);
        Ok(())
    }

    /// Whether the session is at the end of a run that finished.
    pub fn has_finished(&self) -> bool {
        self.timeline.ending().is_some_and(|(ending, _)| ending.status == Status::Finished)
    }

    /// A point as users name it. Until the start is found, that is by its distance from the end.
    pub(super) fn step_name(&self, point: i64) -> String {
        if let Some(start) = self.timeline.start() {
            return (point - start).to_string();
        }
        match self.timeline.end() - point {
            0 => "end".into(),
            distance => format!("end-{distance}"),
        }
    }

    /// The positions at which any line begins, in order.
    pub(super) fn all_line_starts(&self) -> impl DoubleEndedIterator<Item = Pc> {
        (0..self.timeline.bytecode().end()).filter(|pc| self.line_starts[*pc as usize])
    }

    /// The positions at which this line begins.
    pub fn starts_of(&self, line: u32) -> BTreeSet<Pc> {
        let bytecode = self.timeline.bytecode();
        self.all_line_starts().filter(|pc| bytecode.site(*pc).location.line == line).collect()
    }
}

pub(super) fn span(location: SourceLocation) -> Span {
    Span { start: location.start, end: location.end }
}

/// For each position, whether it has the first statement of a line.
fn line_starts(bytecode: &Bytecode, source: &Source) -> Vec<bool> {
    use Instr::*;
    let mut starts = Vec::with_capacity(bytecode.sites.len());
    let mut current_line = 0;
    for (pc, site) in bytecode.sites.iter().enumerate() {
        // A line begins anew in the body of a loop, a routine or a branch, and after a `par`.
        let previous = bytecode.code.get(pc.wrapping_sub(1));
        if let Some(
            Loop { .. } | Count { .. } | Routine { .. } | Method {} | ParStart {} | Merge { .. },
        ) = previous
            && site.predefined.is_none()
        {
            current_line = 0;
        }
        // The end of a block or of the program is no statement to stop at. An early exit is one,
        // though it starts with the same instructions.
        let ends_scope = bytecode.code.get(pc).is_none_or(|instr| {
            instr.role() == Some(Role::Deallocation) || matches!(instr, Final { .. } | End {})
        });
        let text = source.text().get(span(site.location).range());
        let is_cleanup = ends_scope && !matches!(text, Some("break" | "continue" | "return"));
        let line = site.location.line;
        // No step is ever in the code of the invariants.
        let is_reached = site.begins && !bytecode.is_in_invariants(pc as Pc);
        let is_start = is_reached && !is_cleanup && line > 0 && line != current_line;
        if is_start {
            current_line = line;
        }
        starts.push(is_start);
    }
    starts
}
