//! Runs commands, and measures their time and memory.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use tempfile::TempDir;
use wait4::Wait4;

pub(crate) struct Bench {
    scratch: TempDir,
    runs: usize,
}

#[derive(Clone, Default)]
pub(crate) struct Sample {
    pub(crate) seconds: f64,
    pub(crate) cpu_seconds: f64,
    pub(crate) peak_bytes: u64,
    pub(crate) output: String,
}

pub(crate) fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).expect("a scratch folder");
    for entry in from.read_dir().expect("the workloads").flatten() {
        let copy = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &copy);
        } else {
            fs::copy(entry.path(), copy).expect("a copy");
        }
    }
}

impl Bench {
    /// Commands run in a scratch folder that has a copy of the workloads.
    pub(crate) fn new() -> Bench {
        let scratch = TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).expect("a scratch folder");
        let workloads = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/workloads");
        copy_folder(&workloads, scratch.path());
        let runs = std::env::var("RUNS").map_or(5, |runs| runs.parse().expect("RUNS is a number"));
        Bench { scratch, runs }
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).expect("a scratch file")
    }

    pub(crate) fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).expect("a scratch file");
    }

    /// The median run of each command.
    pub(crate) fn medians<const N: usize>(&self, lines: [&str; N]) -> [Sample; N] {
        self.samples(lines).map(|mut samples| samples.swap_remove(samples.len() / 2))
    }

    /// The runs of each command, quickest first. They take turns, so that a slow spell affects all alike.
    pub(crate) fn samples<const N: usize>(&self, lines: [&str; N]) -> [Vec<Sample>; N] {
        let rounds: Vec<[Sample; N]> =
            (0..self.runs).map(|_| lines.map(|line| self.once(line))).collect();
        std::array::from_fn(|command| {
            let mut samples: Vec<Sample> =
                rounds.iter().map(|round| round[command].clone()).collect();
            samples.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
            samples
        })
    }

    /// Runs a command line, or side by side several that have ` & ` between them. One that starts
    /// with `!N ` has to exit with N, and its complaints are not shown.
    pub(crate) fn once(&self, line: &str) -> Sample {
        let (line, code) = match line.strip_prefix('!').and_then(|rest| rest.split_once(' ')) {
            Some((code, rest)) => (rest, code.parse().expect("an exit code")),
            None => (line, 0),
        };
        let mut commands: Vec<Command> = line.split(" & ").map(|part| self.command(part)).collect();
        for command in commands.iter_mut().filter(|_| code != 0) {
            command.stderr(Stdio::null());
        }
        let cannot_run = |error| -> ! { panic!("cannot run `{line}`: {error}") };
        let start = Instant::now();
        let children: Vec<_> = commands.iter_mut().map(Command::spawn).collect();
        let mut sample = Sample::default();
        for child in children {
            let used = child.and_then(|mut child| child.wait4());
            let used = used.unwrap_or_else(|error| cannot_run(error));
            assert_eq!(used.status.code(), Some(code), "`{line}`");
            sample.cpu_seconds += (used.rusage.utime + used.rusage.stime).as_secs_f64();
            sample.peak_bytes += used.rusage.maxrss;
        }
        sample.seconds = start.elapsed().as_secs_f64();
        sample.output = self.read("output");
        sample
    }

    /// `ebb` is this build, and `baseline` is the one that `BASELINE` names.
    fn command(&self, line: &str) -> Command {
        let words: Vec<&str> = line.split_whitespace().collect();
        // Deleting the last round's recording is not part of making a new one.
        if let Some(pair) = words.windows(2).find(|pair| pair[0] == "--record") {
            let _ = fs::remove_file(self.path(pair[1]));
        }
        let mut command = Command::new(match words[0] {
            "ebb" => env!("CARGO_BIN_EXE_ebb").into(),
            "baseline" => std::env::var("BASELINE").expect("BASELINE is a path"),
            other if other.starts_with("./") => self.path(other).display().to_string(),
            other => other.into(),
        });
        let output = File::create(self.path("output")).expect("a file for the output");
        command.args(&words[1..]).current_dir(self.scratch.path()).stdout(output);
        command
    }
}
