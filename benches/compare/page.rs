//! The page in Chromium, which a script of its own drives.

use std::path::Path;
use std::process::Command;

use crate::measure::Bench;

pub(crate) fn in_chromium(_: &Bench) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let run = |line: &[&str]| {
        let mut command = Command::new(line[0]);
        command.args(&line[1..]).current_dir(root).env("EBB", env!("CARGO_BIN_EXE_ebb"));
        assert!(command.status().is_ok_and(|status| status.success()), "{line:?} failed");
    };
    if !root.join("node_modules").exists() {
        run(&["npm", "ci", "--silent"]);
    }
    run(&["node", "tests/browser/bench.js"]);
}
