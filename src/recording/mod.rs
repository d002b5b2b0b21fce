//! Recorded runs.

mod format;
mod recorder;

use std::fs::File;
use std::io;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use ebbvm_compiler::Source;
use ebbvm_machine::timeline::Timeline;
use ebbvm_machine::{self as machine, History, Output, Store, Tape, TurnLog};

pub(crate) use recorder::Recorder;

use crate::{Error, Options, Outcome, Program, Undone, Vars};

/// What messages call a recording that has no file.
pub(crate) const IN_MEMORY: &str = "the recording";

/// A recorded run, with the program that made it.
#[derive(Debug)]
pub struct Recording {
    /// Its name in messages.
    path: PathBuf,
    program: Program,
    store: Arc<Store>,
    /// The store is the image of a file, and not one that several runs share.
    is_file: bool,
    status: machine::Status,
    seed: Option<u64>,
    turns: TurnLog,
    /// The stacks, if they belong to this program's bytecode.
    stack: Option<Tape>,
    /// If not, the stacks that a replay has made instead.
    rebuilt: OnceLock<(Tape, Store)>,
}

impl Recording {
    /// Opens a `.ebb` file, and compiles the program in it.
    pub fn open(path: impl AsRef<Path>) -> Result<Recording, Error> {
        let path = path.as_ref();
        // A pipe cannot be read from its end.
        let store = match path.is_file() {
            true => File::open(path).and_then(Store::in_file),
            false => File::open(path).and_then(format::drain).map(Store::in_memory),
        };
        Recording::load(path, store.map_err(Error::file(path))?)
    }

    /// Reads the content of a `.ebb` file into memory. Messages refer to it by `name`.
    pub fn read(name: &str, content: impl io::Read) -> Result<Recording, Error> {
        let bytes = format::drain(content).map_err(Error::file(name))?;
        Recording::load(Path::new(name), Store::in_memory(bytes))
    }

    /// Whether a file that starts with these bytes is a recording. Eight are enough.
    pub fn is_recording(start: &[u8]) -> bool {
        format::is_recording(start)
    }

    fn load(path: &Path, store: Store) -> Result<Recording, Error> {
        let (manifest, turns) = format::read(&store, path)?;
        let source = Source::new(&manifest.name, &manifest.source);
        let program = Program::build(source, manifest.inputs.clone(), &[])?;
        let stack =
            format::read_stack(&store, &manifest, &program).map_err(Error::machine(path))?;
        Ok(Recording {
            path: path.into(),
            program,
            store: store.into(),
            is_file: true,
            status: manifest.status,
            seed: manifest.seed,
            turns,
            stack,
            rebuilt: OnceLock::new(),
        })
    }

    /// A run whose history is in a store with others.
    pub(crate) fn among_others(
        program: Program,
        store: Arc<Store>,
        status: machine::Status,
        seed: u64,
        History { turns, stack }: History,
    ) -> Recording {
        let (path, seed, stack, rebuilt) =
            (IN_MEMORY.into(), Some(seed), Some(stack), OnceLock::new());
        Recording { path, program, store, is_file: false, status, seed, turns, stack, rebuilt }
    }

    /// Writes the run to a file of its own, by going back through it and forward again.
    pub fn save(&self, path: impl AsRef<Path>, options: Options) -> Result<(), Error> {
        let mut timeline = self.timeline(&options, scratch())?;
        Recorder::to_file(path.as_ref())?
            .record_with(&self.program, |store| timeline.record(store))
            .map(drop)
    }

    /// The program that was run.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Runs forward again, exactly as recorded.
    pub fn replay(&self, options: Options) -> Result<Outcome, Error> {
        self.replay_as(&self.program, options)
    }

    /// `program` is the recorded one, perhaps with late probes.
    pub(crate) fn replay_as(
        &self,
        program: &Program,
        mut options: Options,
    ) -> Result<Outcome, Error> {
        let ((ending, _), output) =
            options.printing(|options, output| self.follow(program, options, output, None))?;
        Ok(Outcome::new(ending, output, &program.texts))
    }

    fn follow(
        &self,
        program: &Program,
        options: &Options,
        output: Output,
        stacks: Option<&Store>,
    ) -> Result<(machine::Ending, Tape), Error> {
        // A replay reads only the turns, and must not vouch for a file that is damaged elsewhere.
        let run = if self.is_file { format::verify(&self.store) } else { Ok(()) }.and_then(|()| {
            let (machine, seed) = (options.machine(&program.bytecode), self.seed.unwrap_or(0));
            machine.replay((&self.turns, &self.store), (self.status, seed), output, stacks)
        });
        run.map_err(Error::machine(&self.path))
    }

    /// Runs the inverted bytecode to the start, on threads, and gives the initial values. It
    /// fails unless the history is used up exactly and every variable is back where it began.
    pub fn back(&self, options: Options) -> Result<Vars, Error> {
        self.reverse(&options, None)
    }

    /// Like [`Recording::back`], but on one thread, and shows `observer` each history entry,
    /// newest first. The order is a causal one, and the same every time.
    pub fn back_with(
        &self,
        options: Options,
        mut observer: impl FnMut(Undone) -> ControlFlow<()>,
    ) -> Result<Vars, Error> {
        let mut observer = |undone: &machine::Undone| observer(Undone(undone)).is_continue();
        self.reverse(&options, Some(&mut observer))
    }

    fn reverse(
        &self,
        options: &Options,
        observer: Option<machine::Observer>,
    ) -> Result<Vars, Error> {
        let (history, stacks) = self.history(options)?;
        let run =
            options.machine(&self.program.bytecode).back(&history, (&self.store, stacks), observer);
        run.map(Vars::new).map_err(Error::machine(&self.path))
    }

    pub(crate) fn timeline<'a, 'o: 'a>(
        &'a self,
        options: &Options<'o>,
        scratch: Store,
    ) -> Result<Timeline<'a>, Error> {
        let (history, stacks) = self.history(options)?;
        let machine = options.machine(&self.program.bytecode);
        Timeline::recorded(machine, (history, self.status), (&self.store, stacks), scratch)
            .map_err(Error::machine(&self.path))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// With the store that has its stacks.
    fn history(&self, options: &Options) -> Result<(History, &Store), Error> {
        let (stack, stacks) = match (&self.stack, self.rebuilt.get()) {
            (Some(stack), _) => (stack, &*self.store),
            (None, Some((stack, store))) => (stack, store),
            // Another release made the stacks, for other bytecode. The turns still hold.
            (None, None) => {
                let (store, silent) = (scratch(), Output { sink: &mut io::sink(), kept: false });
                let stack = self.follow(&self.program, options, silent, Some(&store))?.1;
                let (stack, store) = self.rebuilt.get_or_init(|| (stack, store));
                (stack, store)
            }
        };
        Ok((History { turns: self.turns.clone(), stack: stack.clone() }, stacks))
    }
}

/// A store that nobody else will read: a temporary file, or failing that memory.
pub(crate) fn scratch() -> Store {
    tempfile::tempfile().and_then(Store::in_file).unwrap_or_else(|_| Store::in_memory(Vec::new()))
}
