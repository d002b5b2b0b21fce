//! Making a recording, in memory or in a file.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use ebbvm_machine::{Ending, History, Manner, Store};
use tempfile::TempPath;

use super::{Recording, format, scratch};
use crate::error::IN_MEMORY;
use crate::internal::is_protected;
use crate::output::with_output;
use crate::{Error, Options, Outcome, Program};

/// The extensions of programs. A file with one of these is never overwritten.
const SOURCE_EXTENSIONS: [&str; 3] = ["par", "rplpp", "rpl"];

/// Somewhere to record one run.
pub(crate) struct Recorder {
    /// The recording's name in messages.
    path: PathBuf,
    store: Store,
    file: Option<PendingFile>,
}

/// A recording is written under a temporary name, so that an older one stays until it is whole.
struct PendingFile {
    temporary: TempPath,
    target: PathBuf,
}

impl PendingFile {
    /// An older file passes its permissions on, and goes only once the new one would survive a crash.
    fn put_in_place(self, store: &Store) -> io::Result<()> {
        if let Ok(older) = self.target.metadata() {
            std::fs::set_permissions(&self.temporary, older.permissions())?;
            store.sync()?;
        }
        self.temporary.persist(self.target).map_err(|failed| failed.error)
    }
}

impl Recorder {
    pub(crate) fn in_memory() -> Recorder {
        let store = Store::in_memory(Vec::new());
        format::begin(&store).expect("there is memory for a header");
        Recorder { path: IN_MEMORY.into(), store, file: None }
    }

    pub(crate) fn to_file(path: &Path) -> Result<Recorder, Error> {
        Recorder::create_file(path).map_err(Error::file(path))
    }

    fn create_file(path: &Path) -> io::Result<Recorder> {
        // Renaming must replace the file that a link leads to, and never a device.
        let target = path.canonicalize().unwrap_or_else(|_| path.into());
        if target.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Err(io::Error::other("not a regular file"));
        }
        if is_protected(&target) {
            return Err(io::Error::other(
                "a recording would overwrite this file, which the command reads",
            ));
        }
        let extension = target.extension().unwrap_or_default().to_ascii_lowercase();
        if target.exists() && SOURCE_EXTENSIONS.iter().any(|source| extension == *source) {
            return Err(io::Error::other("a recording does not replace a program"));
        }
        let folder = match target.parent() {
            Some(folder) if folder != Path::new("") => folder,
            _ => Path::new("."),
        };
        // The file is created here, so that it gets the usual permissions and not private ones.
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".ebb-")
            .suffix(".part")
            .make_in(folder, |path| File::create_new(path))?
            .into_parts();
        let store = Store::in_file(file)?;
        format::begin(&store)?;
        Ok(Recorder { path: path.into(), store, file: Some(PendingFile { temporary, target }) })
    }

    /// Where the run is to put its history.
    pub(crate) fn store(&self) -> &Store {
        &self.store
    }

    /// Runs `program` forward and records that.
    fn record(self, program: &Program, options: Options) -> Result<(Outcome, Recording), Error> {
        // The file is finished even if the output breaks off, as when a pipe closes.
        let ended = with_output(options, |options, output| {
            let manner = options.manner();
            let run = options.machine(&program.bytecode).run(manner, output, Some(&self.store));
            let (ending, history) = run.map_err(Error::machine(&self.path))?;
            let recording = self.finish(program, &ending, history, manner)?;
            Ok((ending, recording))
        })?;
        Ok((Outcome::new(ended.ending, ended.output, &program.texts), ended.product))
    }

    /// Makes a recording of the whole history that `run` puts into the store.
    pub(crate) fn record_with(
        self,
        program: &Program,
        run: impl FnOnce(&Store) -> Result<(Ending, History), ebbvm_machine::Error>,
    ) -> Result<(Ending, Recording), Error> {
        let (ending, history) = run(&self.store).map_err(Error::machine(&self.path))?;
        let recording = self.finish(program, &ending, history, Manner::default())?;
        Ok((ending, recording))
    }

    /// Makes a recording of the run that has put its history into the store.
    pub(crate) fn finish(
        self,
        program: &Program,
        ending: &Ending,
        history: History,
        manner: Manner,
    ) -> Result<Recording, Error> {
        let Recorder { path, store, file } = self;
        format::finish(&store, program, ending, manner, &history).map_err(Error::file(&path))?;
        if let Some(file) = file {
            file.put_in_place(&store).map_err(Error::file(&path))?;
        }
        Ok(Recording {
            path,
            program: program.clone(),
            store: store.into(),
            has_file_format: true,
            status: ending.status,
            hang: ending.hang.clone(),
            seed: manner.seed,
            turns: history.turns,
            stack: (!manner.is_light).then_some(history.stack),
            rebuilt: OnceLock::new(),
        })
    }
}

impl Program {
    /// Runs forward, and records the run in memory.
    pub fn record(&self, options: Options) -> Result<(Outcome, Recording), Error> {
        Recorder::in_memory().record(self, options)
    }

    /// Runs forward, and streams the recording to a file. An older file at `path` stays until
    /// the new one is whole.
    pub fn record_to(
        &self,
        path: impl AsRef<Path>,
        options: Options,
    ) -> Result<(Outcome, Recording), Error> {
        Recorder::to_file(path.as_ref())?.record(self, options)
    }
}

impl Recording {
    /// Writes the run to a file of its own, by going back through it and forward again.
    pub fn save(&self, path: impl AsRef<Path>, options: Options) -> Result<(), Error> {
        let mut timeline = self.timeline(&options, scratch())?;
        let recorder = Recorder::to_file(path.as_ref())?;
        recorder.record_with(&self.program, |store| timeline.record(store))?;
        Ok(())
    }
}
