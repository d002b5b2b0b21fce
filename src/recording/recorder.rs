//! Making a recording.

use std::io;
use std::path::{Path, PathBuf};

use ebbvm_machine::{Ending, History, Store};
use tempfile::TempPath;

use super::{IN_MEMORY, Recording, format};
use crate::{Error, Options, Outcome, Program};

pub(crate) struct Recorder {
    path: PathBuf,
    store: Store,
    seed: Option<u64>,
    /// The file being written, and the one that it replaces once it is whole.
    files: Option<(TempPath, PathBuf)>,
}

impl Recorder {
    pub(crate) fn in_memory() -> Recorder {
        Recorder {
            path: IN_MEMORY.into(),
            store: Store::in_memory(Vec::new()),
            seed: None,
            files: None,
        }
    }

    pub(crate) fn to_file(path: &Path) -> Result<Recorder, Error> {
        // Renaming must replace the file that a link leads to, and never a device.
        let target = path.canonicalize().unwrap_or_else(|_| path.into());
        if target.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Err(Error::file(path)(io::Error::other("not a regular file")));
        }
        let extension = target.extension().unwrap_or_default().to_ascii_lowercase();
        if target.exists() && ["par", "rplpp", "rpl"].iter().any(|source| extension == *source) {
            return Err(Error::file(path)(io::Error::other(
                "a recording does not replace a program",
            )));
        }
        let folder =
            target.parent().filter(|folder| folder != &Path::new("")).unwrap_or(Path::new("."));
        let create = |path: &Path| std::fs::File::create_new(path);
        let file = tempfile::Builder::new().prefix(".ebb-").suffix(".part").make_in(folder, create);
        let (file, temporary) = file.map_err(Error::file(path))?.into_parts();
        let store = Store::in_file(file).map_err(Error::file(path))?;
        Ok(Recorder { path: path.into(), store, seed: None, files: Some((temporary, target)) })
    }

    pub(crate) fn record(
        mut self,
        program: &Program,
        mut options: Options,
    ) -> Result<(Outcome, Recording), Error> {
        self.seed = options.seed;
        // The file is finished even if the output breaks off, as when a pipe closes.
        let ((ending, recording), output) = options.printing(|options, output| {
            let run = |store: &Store| {
                options.machine(&program.bytecode).run(options.seed, output, Some(store))
            };
            self.record_with(program, run)
        })?;
        Ok((Outcome::new(ending, output, &program.texts), recording))
    }

    /// Makes the file around what `run` puts into the store.
    pub(crate) fn record_with(
        self,
        program: &Program,
        run: impl FnOnce(&Store) -> Result<(Ending, History), ebbvm_machine::Error>,
    ) -> Result<(Ending, Recording), Error> {
        let Recorder { path, store, seed, files } = self;
        format::begin(&store).map_err(Error::file(&path))?;
        let (ending, history) = run(&store).map_err(Error::machine(&path))?;
        format::finish(&store, program, (ending.status, seed), &history)
            .map_err(Error::file(&path))?;
        if let Some((temporary, target)) = files {
            temporary.persist(target).map_err(|failed| Error::file(&path)(failed.error))?;
        }
        let (status, History { turns, stack }) = (ending.status, history);
        Ok((
            ending,
            Recording {
                path,
                program: program.clone(),
                store: store.into(),
                is_file: true,
                status,
                seed,
                turns,
                stack: Some(stack),
                rebuilt: Default::default(),
            },
        ))
    }
}
