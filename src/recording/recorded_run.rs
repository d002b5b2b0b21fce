//! A recorded run: opening it, replaying it, and running it backward.
//!
//! A history has two parts. The *turns* give the order of the shared accesses, mean the same to
//! every release, and are all that a replay needs. The *stacks* hold what the run overwrote, are
//! needed to go backward, and belong to one particular bytecode. If that is not the bytecode which
//! this release compiles, or the recording is light and has none, a replay makes new stacks.

use std::fs::File;
use std::io;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use ebbvm_compiler::Source;
use ebbvm_machine::timeline::Timeline;
use ebbvm_machine::{self as machine, History, Output, Store, Tape, TurnLog};

use super::{format, magic};
use crate::error::IN_MEMORY;
use crate::internal::with_ticker;
use crate::output::with_output;
use crate::{Diagnostic, Error, Options, Outcome, Program, Undone, Vars};

/// A recorded run, with the program that made it.
#[derive(Debug)]
pub struct Recording {
    /// Its name in messages.
    pub(super) path: PathBuf,
    pub(super) program: Program,
    pub(super) store: Arc<Store>,
    /// Whether the store is laid out as a `.ebb` file. If not, several runs share it.
    pub(super) has_file_format: bool,
    pub(super) status: machine::Status,
    pub(super) hang: Option<machine::Hang>,
    pub(super) seed: Option<u64>,
    /// The turns of process 0, which lead to those of the others.
    pub(super) turns: TurnLog,
    /// The stack of process 0, if the recorded stacks belong to this program's bytecode.
    pub(super) stack: Option<Tape>,
    /// The stacks that a replay has made in place of ones that do not, or that are missing.
    pub(super) rebuilt: OnceLock<RebuiltStacks>,
}

#[derive(Debug)]
pub(super) struct RebuiltStacks {
    /// The stack of process 0.
    root: Tape,
    store: Arc<Store>,
}

impl Recording {
    /// Opens a `.ebb` file, and compiles the program in it.
    pub fn open(path: impl AsRef<Path>) -> Result<Recording, Error> {
        let path = path.as_ref();
        let file = File::open(path).map_err(Error::file(path))?;
        let store = if path.is_file() {
            Store::in_file(file)
        } else {
            // A pipe cannot be read from its end, so it is read into memory.
            format::read_stream(file).map(Store::in_memory)
        };
        Recording::load(path, store.map_err(Error::file(path))?)
    }

    /// Reads the content of a `.ebb` file into memory. Messages refer to it by `name`.
    pub fn read(name: &str, content: impl io::Read) -> Result<Recording, Error> {
        let bytes = format::read_stream(content).map_err(Error::file(name))?;
        Recording::load(Path::new(name), Store::in_memory(bytes))
    }

    /// Whether a file that starts with these bytes is a recording. Eight are enough.
    pub fn is_recording(start: &[u8]) -> bool {
        magic::is_recording(start)
    }

    fn load(path: &Path, store: Store) -> Result<Recording, Error> {
        let (manifest, turns) = format::read(&store, path)?;
        let source = Source::new(&manifest.name, &manifest.source);
        let program = match Program::build(source, manifest.all_inputs(), &[]) {
            // Such an error has no place in the source to show.
            Err(Error::Source(errors)) if manifest.other_library().is_some() => {
                let first = errors.first().map_or("", Diagnostic::message);
                let reason = format!("its program does not compile with its library: {first}");
                return Err(Error::damaged(path, reason));
            }
            built => built?,
        };
        let stack =
            format::read_stack(&store, &manifest, &program).map_err(Error::machine(path))?;
        Ok(Recording {
            path: path.into(),
            program,
            store: store.into(),
            has_file_format: true,
            status: manifest.status,
            hang: manifest.hang,
            seed: manifest.seed,
            turns,
            stack,
            rebuilt: OnceLock::new(),
        })
    }

    /// A run whose history is in a store that it shares with the runs of other versions.
    pub(crate) fn in_shared_store(
        program: Program,
        store: Arc<Store>,
        status: machine::Status,
        seed: u64,
        history: History,
    ) -> Recording {
        Recording {
            path: IN_MEMORY.into(),
            program,
            store,
            has_file_format: false,
            status,
            hang: None,
            seed: Some(seed),
            turns: history.turns,
            stack: Some(history.stack),
            rebuilt: OnceLock::new(),
        }
    }

    /// The program that was run.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Runs forward again, exactly as recorded.
    pub fn replay(&self, options: Options) -> Result<Outcome, Error> {
        self.replay_as(&self.program, options)
    }

    /// Replays with `program`, which is the recorded one, perhaps with late probes.
    pub(super) fn replay_as(&self, program: &Program, options: Options) -> Result<Outcome, Error> {
        let ended = with_output(options, |options, output| {
            self.follow_turns(program, options, output, None)
        })?;
        // A probe that was added later may have ended the run in another way.
        let hang = self.hang.clone().filter(|_| ended.ending.status == self.status);
        Ok(Outcome::new(machine::Ending { hang, ..ended.ending }, ended.output, &program.texts))
    }

    /// Runs `program` in the recorded order. Given a store, it records new stacks there.
    fn follow_turns(
        &self,
        program: &Program,
        options: &Options,
        output: Output,
        new_stacks: Option<&Store>,
    ) -> Result<(machine::Ending, Tape), Error> {
        // A replay reads only the turns, and must not vouch for a file that is damaged elsewhere.
        if self.has_file_format {
            format::verify(&self.store).map_err(Error::machine(&self.path))?;
        }
        let seed = self.seed.unwrap_or(0);
        options
            .machine(&program.bytecode)
            .replay(&self.turns, &self.store, self.status, seed, output, new_stacks)
            .map_err(Error::machine(&self.path))
    }

    /// Runs the inverted bytecode to the start, on threads, and gives the initial values. It
    /// fails unless the history is used up exactly and every variable is back where it began.
    pub fn back(&self, options: Options) -> Result<Vars, Error> {
        let initial = options.machine(&self.program.bytecode).back(self.recorded(&options)?);
        initial.map(Vars::new).map_err(Error::machine(&self.path))
    }

    /// Like [`Recording::back`], but on one thread, and shows `observer` each history entry,
    /// newest first. The order is a causal one, and the same every time.
    pub fn back_with(
        &self,
        options: Options,
        mut observer: impl FnMut(Undone) -> ControlFlow<()>,
    ) -> Result<Vars, Error> {
        let mut observer = |undone: &machine::Undone| observer(Undone(undone)).is_continue();
        let machine = options.machine(&self.program.bytecode);
        let initial = machine.back_with(self.recorded(&options)?, &mut observer);
        initial.map(Vars::new).map_err(Error::machine(&self.path))
    }

    /// A timeline that stands at the end of the run. Going forward again writes to `scratch`.
    pub(crate) fn timeline<'a, 'o: 'a>(
        &'a self,
        options: &Options<'o>,
        scratch: Store,
    ) -> Result<Timeline<'a>, Error> {
        let machine = options.machine(&self.program.bytecode);
        Timeline::recorded(machine, self.recorded(options)?, self.status, scratch)
            .map(|timeline| timeline.with_hang(self.hang.clone()))
            .map_err(Error::machine(&self.path))
    }

    pub(crate) fn status(&self) -> machine::Status {
        self.status
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The run with its stacks, which may first have to be rebuilt.
    fn recorded(&self, options: &Options) -> Result<machine::Recorded<'_>, Error> {
        let (stack, stacks) = match &self.stack {
            Some(stack) => (stack, &*self.store),
            None => {
                let rebuilt = self.rebuilt_stacks(options, || scratch().into())?;
                (&rebuilt.root, &*rebuilt.store)
            }
        };
        let history = History { turns: self.turns.clone(), stack: stack.clone() };
        Ok(machine::Recorded { history, turns: &self.store, stacks })
    }

    /// Builds what it takes to go backward, if the recording is light or comes from another release. Whatever
    /// needs that does so by itself, so this is only for showing `progress`, which is called now and then
    /// with the bytes built so far.
    pub fn prepare(&self, options: Options, progress: &(dyn Fn(u64) + Sync)) -> Result<(), Error> {
        if self.stack.is_some() {
            return Ok(());
        }
        let store = Arc::new(scratch());
        let rebuild = || self.rebuilt_stacks(&options, || store.clone()).map(drop);
        with_ticker(|| progress(store.length()), rebuild)
    }

    /// Makes stacks for this release's bytecode by a replay, the first time that they are needed.
    fn rebuilt_stacks(
        &self,
        options: &Options,
        new_store: impl FnOnce() -> Arc<Store>,
    ) -> Result<&RebuiltStacks, Error> {
        if let Some(rebuilt) = self.rebuilt.get() {
            return Ok(rebuilt);
        }
        let store = new_store();
        let silent = Output { sink: &mut io::sink(), kept: false };
        let (_, root) = self.follow_turns(&self.program, options, silent, Some(&store))?;
        Ok(self.rebuilt.get_or_init(|| RebuiltStacks { root, store }))
    }
}

/// A store that nobody else will read: a temporary file, or failing that memory.
pub(crate) fn scratch() -> Store {
    let folder = tempfile::env::temp_dir();
    match tempfile::tempfile_in(&folder) {
        Ok(file) => Store::temporary(file, folder),
        Err(_) => Store::in_memory(Vec::new()),
    }
}
