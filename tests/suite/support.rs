//! Helpers for all tests.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ebbvm::{Options, Outcome, Program, Recording, Store};
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;
use tempfile::TempDir;

pub(crate) fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The files in a folder of the project that have this extension.
pub(crate) fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let all = root().join(folder).read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        all.filter(|path| path.extension() == Some(extension.as_ref())).collect();
    files.sort();
    assert!(!files.is_empty(), "no .{extension} files in {folder}");
    files
}

/// The files in the folders of `programs/`, as paths from the project's root.
pub(crate) fn examples() -> Vec<String> {
    let entries = |folder: &str| -> Vec<String> {
        let all = root().join(folder).read_dir().unwrap();
        all.map(|entry| format!("{folder}/{}", entry.unwrap().file_name().display())).collect()
    };
    let mut paths: Vec<_> = entries("programs").iter().flat_map(|topic| entries(topic)).collect();
    paths.sort();
    paths
}

pub(crate) fn text(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(root().join(path)).unwrap()
}

pub(crate) fn compile(source: &str) -> Program {
    Program::compile("test", source).unwrap_or_else(|error| panic!("{error}\n{source}"))
}

pub(crate) fn json(value: impl serde::Serialize) -> Value {
    serde_json::to_value(value).unwrap()
}

/// Records a run, and checks that it replays to the same outcome and runs backward.
pub(crate) fn round_trip(program: &Program, options: Options) -> Outcome {
    let (outcome, recording) = program.record(options).unwrap();
    assert_eq!(json(recording.replay(Options::new()).unwrap()), json(&outcome));
    recording.back(Options::new()).unwrap();
    outcome
}

/// The stores of a run, oldest first.
pub(crate) fn stores(recording: &Recording) -> Vec<Store> {
    let mut stores = Vec::new();
    let observer = |undone: ebbvm::Undone| {
        stores.extend(undone.store());
        ControlFlow::Continue(())
    };
    recording.back_with(Options::new(), observer).unwrap();
    stores.reverse();
    stores
}

/// Seeded, unless `PROPTEST_CASES` asks for a long search. A case that `prop_assume!` rejects does
/// not count, and the test fails if nearly all are rejected.
pub(crate) fn seeded(cases: u32) -> Config {
    let mut config =
        Config { failure_persistence: None, max_shrink_iters: 2000, ..Config::default() };
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = cases;
        config.rng_seed = RngSeed::Fixed(1);
    }
    config.max_global_rejects = config.max_global_rejects.max(config.cases.saturating_mul(10));
    config
}

/// Whether a program has the keyword `par`, and not just a name such as `spare`.
pub(crate) fn has_par(source: &str) -> bool {
    source.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == "par")
}

/// Counts the cases of a property test that reach a check, so that the test cannot pass by
/// skipping it. Use it with the closure form of `proptest!`:
///
/// ```ignore
/// let compared = Tally::new("compared two runs");
/// proptest!(seeded(200), |(source in programs())| { /* ... */ compared.count(); });
/// compared.assert_at_least(150);
/// ```
pub(crate) struct Tally {
    what: String,
    cases: Cell<u32>,
}

impl Tally {
    /// `what` completes the sentence "So many cases ...".
    pub(crate) fn new(what: &str) -> Tally {
        Tally { what: what.into(), cases: Cell::new(0) }
    }

    pub(crate) fn count(&self) {
        self.cases.set(self.cases.get() + 1);
    }

    pub(crate) fn count_if(&self, reached: bool) {
        if reached {
            self.count();
        }
    }

    #[track_caller]
    pub(crate) fn assert_at_least(&self, least: u32) {
        let cases = self.cases.get();
        println!("{cases} cases {}", self.what);
        assert!(cases >= least, "only {cases} cases {}, and {least} are needed", self.what);
    }
}

/// A scratch folder to run `ebb` in.
pub(crate) struct Desk(TempDir);

#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) code: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Ran {
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

impl Desk {
    pub(crate) fn new() -> Desk {
        Desk(TempDir::new().unwrap())
    }

    pub(crate) fn with(name: &str, content: impl AsRef<[u8]>) -> Desk {
        let desk = Desk::new();
        desk.write(name, content);
        desk
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn command(&self, line: &str) -> std::process::Command {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_ebb"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub(crate) fn ebb(&self, line: &str) -> Ran {
        self.feed(line, "")
    }

    pub(crate) fn feed(&self, line: &str, input: impl Into<Vec<u8>>) -> Ran {
        finish(self.command(line), input.into())
    }

    /// Runs a shell command in which `ebb` is the binary under test.
    pub(crate) fn shell(&self, script: &str) -> Ran {
        let folder = Path::new(env!("CARGO_BIN_EXE_ebb")).parent().unwrap();
        let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
        let mut command = std::process::Command::new("sh");
        command.args(["-c", script]).env("PATH", path).current_dir(self.0.path());
        finish(command, Vec::new())
    }
}

fn finish(command: std::process::Command, input: Vec<u8>) -> Ran {
    let mut command = assert_cmd::Command::from_std(command);
    let output = command.write_stdin(input).timeout(Duration::from_secs(300)).output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let out = text(&output.stdout);
    let err = text(&output.stderr);
    Ran { code: output.status.code().unwrap_or_else(|| panic!("killed: {err}")), out, err }
}

/// A source of choices that shrinks well: smaller numbers, and fewer, mean simpler programs.
pub(crate) struct Dice(pub(crate) std::vec::IntoIter<u8>);

impl Dice {
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        usize::from(self.0.next().unwrap_or(0)) % bound
    }

    pub(crate) fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())].clone()
    }
}
