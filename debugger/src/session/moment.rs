//! Coming back to a frame that was selected at an earlier time.

use ebbvm_machine::{Binding, ProcessId};

use super::evaluate::Evaluator;
use super::expression;
use super::refusal::Refusal;
use super::state::Session;

/// A point of the run. A seeded run gets other points once all of it is recorded, but keeps its steps.
#[derive(Clone, Copy)]
pub(crate) enum Moment {
    Step(u64),
    /// The start had not been found.
    Point(i64),
}

impl Session<'_> {
    pub(crate) fn moment(&self) -> Moment {
        match self.timeline.start() {
            Some(_) => Moment::Step(self.step()),
            None => Moment::Point(self.timeline.now()),
        }
    }

    /// The cell or the array that an expression names in the selected frame.
    pub(crate) fn binding(&self, text: &str) -> Option<Binding> {
        Evaluator::new(self.selected_frame()).resolve(&expression::parse(text).ok()?).ok()
    }

    /// Does `job` at a moment, with a frame of a process selected, and comes back.
    pub(crate) fn in_frame_at<T>(
        &mut self,
        moment: Moment,
        process: ProcessId,
        frame: usize,
        job: impl FnOnce(&mut Self) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let point = match moment {
            Moment::Step(step) => self.find_start()?.saturating_add_unsigned(step),
            Moment::Point(point) => point,
        };
        let own_focus = std::mem::replace(&mut self.focus, process);
        let own_frame = std::mem::replace(&mut self.frame, frame);
        let result = self.visit(point.min(self.timeline.end()), |session| {
            let view = session.timeline.view(process);
            let exists = view.is_some_and(|view| Session::frames(view).nth(frame).is_some());
            Ok(if exists { job(session) } else { Err("the run no longer has that call".into()) })
        });
        self.focus = own_focus;
        self.frame = own_frame;
        result?
    }
}
