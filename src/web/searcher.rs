//! The search that follows each edit. It has a thread of its own, so that the run can be looked at meanwhile.
//!
//! It goes in rounds, each with eight times the states of the one before, and reports the outcomes of each. It stays on
//! one core, which also makes it find the same schedules every time.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use ebbvm_explorer::{Findings, Gap};
use parking_lot::Mutex;
use serde_json::json;

use super::answers;
use super::settings::Settings;
use super::tab::{Tab, with_time_limit};
use crate::internal::{Job, Mailbox, Urgency};
use crate::{Error, Exploration, Found, Program, Search, Standing};

/// The first round is made before a run is shown, so it must not be felt.
const FIRST_STATES: u64 = 4_000;
const FIRST_TIME: Duration = Duration::from_millis(20);
const GROWTH: u64 = 8;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);

enum Order {
    /// It reports on the first round, if that is given, and goes on from there.
    Search {
        edit: u64,
        program: Program,
        time: Duration,
        first_round: Option<Box<Findings>>,
    },
    Stop,
}

impl Job for Order {
    fn urgency(&self) -> Urgency {
        match self {
            Order::Search { .. } => Urgency::Supersedes,
            Order::Stop => Urgency::Cancels,
        }
    }

    fn replaces(&self, _waiting: &Order) -> bool {
        true
    }
}

pub(super) struct Searcher<'a> {
    tab: &'a Tab,
    settings: &'a Settings,
    orders: Mailbox<Order>,
    /// What the last round has found, with the number of its edit.
    findings: Mutex<Option<(u64, Findings)>>,
}

/// Whether a search has nothing more to find out in a further round.
fn is_over(exploration: &Exploration) -> bool {
    !matches!(exploration.findings.gap, Some(Gap::States(_))) && !exploration.interrupted()
}

impl<'a> Searcher<'a> {
    pub(super) fn new(tab: &'a Tab, settings: &'a Settings) -> Self {
        Searcher { tab, settings, orders: Mailbox::default(), findings: Mutex::new(None) }
    }

    /// Carries out orders until it is closed.
    pub(super) fn work(&self) {
        while let Some(order) = self.orders.next_job() {
            let Order::Search { edit, program, time, first_round } = order else { continue };
            if first_round
                .is_none_or(|findings| !self.report_first_round(edit, &program, *findings))
            {
                let flag = self.orders.cancel_flag();
                with_time_limit(time, flag, || self.search(edit, &program, time));
            }
        }
    }

    pub(super) fn close(&self) {
        self.orders.close();
    }

    pub(super) fn stop(&self) {
        self.orders.post(Order::Stop);
    }

    /// Has the search go on in the background, for so long.
    pub(super) fn start(&self, edit: u64, program: &Program, time: Duration) {
        self.orders.post(Order::Search { edit, program: program.clone(), time, first_round: None });
    }

    /// Makes the first round on the calling thread.
    pub(super) fn first_round<'p>(
        &self,
        program: &'p Program,
        flag: &'p AtomicBool,
    ) -> Exploration<'p> {
        let search = Search::new().max_states(FIRST_STATES);
        let options = self.settings.options(flag).max_threads(1);
        with_time_limit(FIRST_TIME, flag, || program.explore(search, options))
    }

    /// Leaves the rest to the background, since listing many outcomes would keep the run from being shown.
    pub(super) fn follow_up(&self, edit: u64, program: &Program, first_round: Findings) {
        let time = self.settings.time_limit();
        let first_round = Some(Box::new(first_round));
        self.orders.post(Order::Search { edit, program: program.clone(), time, first_round });
    }

    /// Tells whether the search is over.
    fn report_first_round(&self, edit: u64, program: &Program, findings: Findings) -> bool {
        let never = AtomicBool::new(false);
        let exploration = Exploration::resumed(program, findings, &self.settings.options(&never));
        let is_over = is_over(&exploration);
        self.report(edit, exploration, is_over, None);
        is_over
    }

    fn search(&self, edit: u64, program: &Program, time: Duration) {
        let start = Instant::now();
        let last_progress = Mutex::new(start);
        let show = |standing: Standing| {
            let mut last = last_progress.lock();
            if last.elapsed() >= PROGRESS_INTERVAL {
                *last = Instant::now();
                let seconds = start.elapsed().as_secs();
                self.tab.answer(
                    "progress",
                    &json!({"edit": edit, "states": standing.covered, "seconds": seconds}),
                );
            }
        };
        let flag = self.orders.cancel_flag();
        let mut states = FIRST_STATES;
        loop {
            states = states.saturating_mul(GROWTH);
            let search = Search::new().max_states(states).watch(&show);
            let exploration = program.explore(search, self.settings.options(flag).max_threads(1));
            let is_stopped = flag.load(Relaxed);
            if is_stopped && !self.orders.resume() {
                return;
            }
            let is_over = is_stopped || is_over(&exploration);
            let reason = match start.elapsed() >= time {
                true => format!("reached the limit of {} seconds", time.as_secs()),
                false => "you stopped it".into(),
            };
            // A round that is cut short may have got less far than the one before.
            let is_behind = |(known_edit, known): &mut (u64, Findings)| {
                *known_edit == edit
                    && exploration.interrupted()
                    && known.covered > exploration.covered()
            };
            let earlier = self.findings.lock().take_if(is_behind);
            let reason = exploration.interrupted().then_some(reason);
            let exploration = match earlier {
                Some((_, findings)) => {
                    Exploration::resumed(program, findings, &self.settings.options(flag))
                }
                None => exploration,
            };
            self.report(edit, exploration, is_over, reason);
            if is_over {
                return;
            }
        }
    }

    /// `reason` says why it ended, where the search itself cannot know.
    fn report(&self, edit: u64, exploration: Exploration, is_over: bool, reason: Option<String>) {
        let mut answer = answers::explored(&exploration);
        answer["edit"] = json!(edit);
        answer["over"] = json!(is_over);
        if let Some(reason) = reason {
            answer["gap"] = json!(reason);
        }
        let mut findings = self.findings.lock();
        if findings.as_ref().is_none_or(|(known, _)| *known <= edit) {
            *findings = Some((edit, exploration.findings));
            drop(findings);
            self.tab.answer("explored", &answer);
        }
    }

    /// Hands one outcome of the last round to `job`, if that round was about this edit.
    pub(super) fn with_outcome<T>(
        &self,
        edit: u64,
        program: &Program,
        index: usize,
        job: impl FnOnce(Found) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        let mut slot = self.findings.lock();
        let Some((_, findings)) = slot.take_if(|(known, _)| *known == edit) else {
            return Ok(None);
        };
        let options = self.settings.options(self.tab.cancel_flag());
        let exploration = Exploration::resumed(program, findings, &options);
        let result = exploration.outcomes().nth(index).map(job).transpose();
        *slot = Some((edit, exploration.findings));
        result
    }
}
