//! Opening a timeline: at the start of a new run, or at the end of a recorded one.

use super::agenda::Agenda;
use super::checkpoint::Checkpoints;
use super::line::Segments;
use super::processes::{Processes, children};
use super::state::{Fences, Timeline};
use super::tapes::Tapes;
use crate::bytecode::{Bytecode, Instr, Operand, Pc, Piece, Role};
use crate::direction::Direction::{Backward, Forward};
use crate::history::{Error, Exit, Store};
use crate::interpreter::{BlockEngine, SteppingEngine};
use crate::memory::ProcessId;
use crate::process::{Hang, Machine, Mode, Printer, Process, Status, Stores, World};
use crate::schedule::Recorded;

fn fences(bytecode: &Bytecode) -> Fences {
    let reports_result =
        |instr: &Instr| matches!(instr, Instr::Final { .. } | Instr::FinalFields { .. });
    // The prologue is the straight code in front of the first statement.
    let is_prologue = |pc: &Pc| {
        let site = bytecode.site(*pc);
        let mut instr = bytecode.code[*pc as usize];
        let mut jumps = false;
        instr.visit(|operand| jumps |= matches!(operand, Operand::Position(_) | Operand::Site(_)));
        let branches = jumps && site.advice.is_none() || matches!(instr, Instr::Fork { .. });
        let decides = matches!(instr.role(), Some(Role::BlockStart | Role::Choice));
        !(branches || decides || site.begins || reports_result(&instr))
    };
    let prologue = (0..bytecode.end()).take_while(is_prologue).count() as Pc;
    Fences {
        start: (0..=prologue).rfind(|pc| bytecode.site(*pc).settled).unwrap_or(0),
        end: bytecode.code.iter().position(reports_result).map_or(bytecode.end(), |pc| pc as Pc),
    }
}

/// The steps between two looks at the outside world. They print no more than a few megabytes.
fn stretch(bytecode: &Bytecode) -> u64 {
    const MOST_STEPS: u64 = 1 << 16;
    const MOST_BYTES: u64 = 1 << 22;
    const BYTES_OF_A_VALUE: usize = 20;
    let bytes =
        |piece: &Piece| if let Piece::Text(text) = piece { text.len() } else { BYTES_OF_A_VALUE };
    let lines = bytecode.texts.iter().map(|text| text.iter().map(bytes).sum::<usize>());
    (MOST_BYTES / (lines.max().unwrap_or(0) as u64 + 1)).clamp(1, MOST_STEPS)
}

impl<'w> Timeline<'w> {
    /// A timeline with no line yet, whose process 0 comes from `root`.
    pub(super) fn new(
        machine: Machine<'w>,
        stores: Stores<'w>,
        root: impl FnOnce(&World) -> Box<Process>,
    ) -> Self {
        let printer = Printer::default().with_transcript();
        let world =
            World::new(Machine { interrupt: None, ..machine }, Mode::Record, stores, printer);
        Timeline {
            processes: Processes::new(root(&world)),
            world,
            interrupt: machine.interrupt,
            engine: SteppingEngine::new(machine.bytecode),
            blocks: BlockEngine::new(machine.bytecode),
            tapes: Tapes::default(),
            is_block_planned: false,
            fences: fences(machine.bytecode),
            stretch: stretch(machine.bytecode),
            now: 0,
            start: None,
            past: Segments::default(),
            future: Segments::default(),
            agenda: Agenda::default(),
            offers: Vec::new(),
            last_wait: None,
            dismissals: Vec::new(),
            is_live: false,
            has_late_probes: false,
            ending: None,
            checkpoints: Checkpoints::default(),
        }
    }

    /// A run that has yet to happen, at its start. Its history goes to `scratch`.
    pub fn live(machine: Machine<'w>, scratch: Store) -> Self {
        let stores = Stores { scratch: Some(scratch), ..Stores::default() };
        let mut timeline = Timeline::new(machine, stores, Process::root);
        timeline.bring_root_to(timeline.fences.start, Forward);
        timeline.start = Some(0);
        timeline.is_live = true;
        timeline
    }

    /// A recorded run that ended with `status`: at its end, or just before the step that fails.
    pub fn recorded(
        machine: Machine<'w>,
        recorded: Recorded<'w>,
        status: Status,
        scratch: Store,
    ) -> Result<Self, Error> {
        let stated_memory = machine.limits.memory;
        let machine = Machine { limits: machine.limits.for_recording(), ..machine };
        let stores = Stores { scratch: Some(scratch), ..recorded.stores() };
        let root = |world: &World| Process::revive_root(recorded.history, world);
        let mut timeline = Timeline::new(machine, stores, root);
        timeline.world.budgets.stated_memory = stated_memory;
        let culprit = timeline.revive_halted();
        timeline.check()?;
        if status == Status::Finished {
            timeline.bring_root_to(timeline.fences.end, Backward);
        }
        // An atomic block that was left open is undone first, so that no step falls inside it.
        let first = timeline.processes.in_block.or(culprit);
        let others = timeline.processes.ids().filter(|id| Some(*id) != first);
        timeline.agenda = first.into_iter().chain(others).collect();
        let root = timeline.processes.leaf(ProcessId::ROOT);
        if root.is_some_and(|root| root.pc() < timeline.fences.start) {
            timeline.start = Some(0);
        }
        let failing = culprit.filter(|_| !matches!(status, Status::Limit(_)));
        let failure = failing.and_then(|id| timeline.foresee(id).failure());
        timeline.ending = Some((failure.unwrap_or_else(|| timeline.standstill(status)), culprit));
        timeline.check()?;
        timeline.place_standstills()?;
        Ok(timeline)
    }

    /// Adds to the ending of a recorded run what a search has found out about it.
    pub fn with_hang(mut self, hang: Option<Hang>) -> Self {
        if let Some((ending, _)) = &mut self.ending {
            ending.hang = hang;
        }
        self
    }

    /// Revives the processes that were live when the run ended, each at a settled position. Gives
    /// the one that the run's report is about.
    fn revive_halted(&mut self) -> Option<ProcessId> {
        let mut culprit = None;
        let mut revived = vec![ProcessId::ROOT];
        while let Some(id) = revived.pop() {
            let process = self.processes.leaf_mut(id).expect("it has just been revived");
            if std::mem::take(&mut process.exit) == Exit::Culprit {
                culprit = Some(id);
            }
            if process.halted_in_par
                && process.fault.is_none()
                && let Some(branches @ 1..) = self.processes.split(id, Backward, &self.world)
            {
                revived.extend(children(id, branches));
            } else {
                self.settle_back(id);
            }
        }
        culprit
    }
}
