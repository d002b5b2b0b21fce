//! Going to where the cycle of a livelock or of starvation starts.
//!
//! The line has the steps of a recording in an order of its own, in which that state need not occur.
//! So the steps of the cycle are rolled back, which makes them the last on the line.

use std::collections::HashMap;

use ebbvm_machine::timeline::{Event, EventFilter};
use ebbvm_machine::{Direction, Error, ProcessId};

use super::refusal::Reply;
use super::state::{Session, StopReason};
use super::transitions::{is_transition, may_be_transition};

impl Session<'_> {
    pub(super) fn goto_cycle(&mut self) -> Reply {
        let Some(hang) = self.timeline.hang() else {
            let reason = "this run has no cycle; `ebb explore --save` records one for each livelock and starvation";
            return Err(reason.into());
        };
        let counts = hang
            .cycle
            .iter()
            .filter_map(|(number, count)| Some((ProcessId::named(number)?, *count)));
        let counts = counts.filter(|(_, count)| *count > 0).collect();
        self.timeline.return_to(self.timeline.end())?;
        let firsts = self.first_steps(counts)?;
        let cut = self.with_dependents(firsts)?;
        let undone = self.timeline.withdraw(&cut);
        self.refocus(self.timeline.next());
        self.stop_reason = StopReason::Arrived;
        let heading = match undone? {
            0 => "the loops that go on from here make no shared access".into(),
            1 => "the next step can repeat for ever".into(),
            steps => format!("the next {steps} steps can repeat for ever"),
        };
        Ok(format!("{heading}\n{}", self.position()))
    }

    /// For each process, the point in front of so many of its last transitions.
    fn first_steps(
        &mut self,
        mut counts: HashMap<ProcessId, u64>,
    ) -> Result<HashMap<ProcessId, i64>, Error> {
        let mut firsts = HashMap::new();
        if counts.is_empty() {
            return Ok(firsts);
        }
        let mut on_event = |event @ &Event { view, step, .. }: &Event| {
            if is_transition(event)
                && let Some(count) = counts.get_mut(&view.id())
            {
                firsts.insert(view.id(), step);
                *count -= 1;
                counts.retain(|_, count| *count > 0);
            }
            counts.is_empty()
        };
        let mut filter = EventFilter {
            instructions: &|_, role| may_be_transition(role),
            on_event: Some(&mut on_event),
            ..EventFilter::none()
        };
        self.timeline
            .excursion(|timeline| timeline.travel(Direction::Backward, u64::MAX, &mut filter))?;
        Ok(firsts)
    }
}
