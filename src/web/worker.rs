//! The work for one browser tab: taking its requests, and moving through the run that it shows.

use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use ebbvm_debugger::session::Refusal;
use serde_json::json;

use super::answers;
use super::request::{Action, Move, Request};
use super::runner::Runner;
use super::searcher::Searcher;
use super::settings::{MOST_RECORDING, Settings};
use super::tab::{STACK_BYTES, Tab};
use super::viewer::{Layout, Viewer};
use crate::debugger::OpenAt;
use crate::recording::scratch;
use crate::{Debugger, Error, Program, Races, Recording};

/// The most work between two checkpoints of the timeline. They are far closer together than the
/// debugger's, so that dragging the slider is smooth.
const CHECKPOINT_SPACING: u64 = 1 << 17;

/// A run that the user lets go on takes so many steps at a time.
const STEPS_TO_FINISH: u64 = 100_000;

/// A search that the user asks for ends at the limit on memory, or when it is stopped.
const A_LONG_TIME: Duration = Duration::from_secs(24 * 60 * 60);

struct Worker<'a> {
    tab: &'a Tab,
    settings: &'a Settings,
    searcher: &'a Searcher<'a>,
    runner: Runner<'a>,
    layout: Layout,
}

/// Answers the requests of a tab until that closes.
pub(super) fn work_for(tab: &Tab, settings: &Settings) {
    let searcher = Searcher::new(tab, settings);
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        if let Err(error) = thread.spawn_scoped(scope, || searcher.work()) {
            return tab.complain(format!("cannot start a thread: {error}"));
        }
        let runner = Runner::new(tab, settings, &searcher);
        let mut worker =
            Worker { tab, settings, searcher: &searcher, runner, layout: Layout::default() };
        // A viewer borrows its recording, so the recording lives here and not in the worker.
        let mut shown = None;
        while let Some(next) = worker.show(shown.as_ref()) {
            shown = Some(next);
        }
        searcher.close();
    });
}

impl<'a> Worker<'a> {
    /// Answers requests about one run until there is a new one to show, and gives that. It gives
    /// `None` once the tab closes.
    fn show(&mut self, shown: Option<&Recording>) -> Option<Recording> {
        let program = shown.map(Recording::program);
        let mut viewer = None;
        // Opening a viewer is put off while an edit waits. That edit may fail to compile, and
        // then this run is still the one to show.
        let mut unopened = shown;
        loop {
            if let Some(recording) = unopened
                && self.tab.requests.resume()
            {
                match self.open_viewer(recording) {
                    Err(Error::Interrupted) => continue,
                    Err(error) => self.tab.complain(error),
                    Ok(opened) => viewer = Some(opened),
                }
                unopened = None;
            }
            let request = self.tab.requests.next_job()?;
            let program_number = self.runner.program;
            let result = self.handle(request, program, viewer.as_mut());
            if self.runner.program != program_number {
                self.layout = Layout::default();
            }
            match result {
                Ok(Some(recording)) => return Some(recording),
                Ok(None) | Err(Error::Interrupted) => {}
                Err(error) => self.tab.complain(error),
            }
        }
    }

    /// Answers one request, and gives the new run to show if it has made one. A request about a
    /// program or a run is ignored while there is none.
    fn handle(
        &mut self,
        request: Request,
        program: Option<&Program>,
        viewer: Option<&mut Viewer>,
    ) -> Result<Option<Recording>, Error> {
        match (request, program, viewer) {
            (Request::Run(edit), _, _) => return Ok(self.runner.run(&edit)),
            (Request::Upload { edit, program, name, content }, _, _) => {
                return self.runner.upload(edit, program, &name, &content);
            }
            (Request::Load { index }, Some(program), _) => return self.runner.load(program, index),
            (Request::Explore, Some(program), _) => {
                self.searcher.start(self.runner.edit, program, A_LONG_TIME)
            }
            (Request::Stop, _, _) => self.searcher.stop(),
            (Request::Code, Some(program), _) => self.tab.answer("code", &answers::code(program)),
            (Request::Complete { text, offset }, _, _) => {
                self.tab.answer("completions", &answers::completions(&text, offset));
            }
            (Request::Goto { step, process }, _, Some(viewer)) => {
                viewer.goto(step, process.as_deref()).map_err(Error::in_memory)?;
                self.send_moment(viewer)?;
            }
            (Request::Drive { moves }, Some(program), Some(viewer)) => {
                self.drive(&moves, program, viewer)?
            }
            (Request::Download, _, Some(viewer)) => self.download(viewer)?,
            (Request::Visits { line }, _, Some(viewer)) => {
                self.tab.answer("visits", &viewer.visits(line).map_err(Error::in_memory)?);
            }
            (Request::Tidy, _, Some(viewer)) => {
                self.layout = Layout::default();
                viewer.lay_out(&mut self.layout).map_err(Error::in_memory)?;
                self.send_moment(viewer)?;
            }
            _ => {}
        }
        Ok(None)
    }

    /// Opens a viewer on a run, and sends the chart of that run.
    fn open_viewer<'r>(&mut self, recording: &'r Recording) -> Result<Viewer<'r>, Error>
    where
        'a: 'r,
    {
        let program = recording.program();
        let mut timeline =
            recording.timeline(&self.settings.options(self.tab.cancel_flag()), scratch())?;
        timeline.space_checkpoints(CHECKPOINT_SPACING);
        let session = Debugger::new(timeline, program, OpenAt::Start)?.session;
        let mut viewer = Viewer::new(session, &mut self.layout).map_err(Error::in_memory)?;
        self.send_chart(&mut viewer, program)?;
        Ok(viewer)
    }

    fn send_chart(&self, viewer: &mut Viewer, program: &Program) -> Result<(), Error> {
        let races = viewer.races().map_err(Error::in_memory)?;
        let mut chart = viewer.chart();
        chart["races"] = json!(Races::of_one_run(races, program).races);
        chart["schedule"] = viewer.schedule().map_err(Error::in_memory)?;
        self.tab.answer("chart", &chart);
        Ok(())
    }

    fn send_moment(&mut self, viewer: &mut Viewer) -> Result<(), Error> {
        let moment = viewer.moment(&mut self.layout).map_err(Error::in_memory)?;
        self.tab.answer("moment", &moment);
        Ok(())
    }

    /// Makes the user's moves up to one that cannot be made, and sends the run that has come of them.
    fn drive(
        &mut self,
        moves: &[Move],
        program: &Program,
        viewer: &mut Viewer,
    ) -> Result<(), Error> {
        let mut make = |Move { step, action }: &Move| {
            let session = viewer.session();
            let steps = session.timeline().end().abs_diff(session.find_start()?);
            session.stand_at(steps.min(*step), None)?;
            match action {
                Action::Step { process, value } => {
                    session.drive(process, value.as_ref().and_then(|value| value.parse().ok()))
                }
                Action::Undo { process, from } => session.undo_step(process, *from),
                Action::Finish => Ok(session.run_on(STEPS_TO_FINISH)?),
            }
        };
        let refusal: Option<Refusal> = moves.iter().find_map(|one| make(one).err());
        let refusal = refusal.map(|refusal| viewer.session().explain(refusal));
        viewer.chart_anew().map_err(Error::in_memory)?;
        let mut outcome = viewer.ending();
        outcome["refusal"] = json!(refusal);
        self.tab.answer("driven", &outcome);
        self.send_chart(viewer, program)?;
        self.send_moment(viewer)
    }

    fn download(&self, viewer: &mut Viewer) -> Result<(), Error> {
        let folder = tempfile::tempdir().map_err(Error::file(tempfile::env::temp_dir()))?;
        let path = folder.path().join("run.ebb");
        let session = viewer.session();
        session.save_to(&path).map_err(|refusal| Error::Input(session.explain(refusal)))?;
        if path.metadata().map_err(Error::file(&path))?.len() > MOST_RECORDING {
            return Err(Error::Input(
                "the recording has more than 16 MiB; `ebb run --record` can make it".into(),
            ));
        }
        let content = BASE64_STANDARD.encode(std::fs::read(&path).map_err(Error::file(&path))?);
        self.tab.answer("recording", &json!({"content": content}));
        Ok(())
    }
}
