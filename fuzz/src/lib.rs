//! What must hold for any source, whichever front end it goes to.

use ebbvm::{CompileOptions, Error, Options, Program};

fn options() -> Options<'static> {
    Options::new().seed(1).max_steps(300).max_memory(1 << 20).max_processes(50)
}

/// Checks that the source either has errors that can be shown, or else runs, replays to the same
/// end and goes backward. Gives the program if it compiles.
pub fn check(name: &str, source: &[u8], compile: &CompileOptions) -> Option<Program> {
    let program = match Program::read(name, source, compile) {
        Ok(program) => program,
        Err(error) => {
            assert!(matches!(error, Error::Source(_) | Error::Input(_)), "{error}");
            assert!(!error.to_string().is_empty());
            return None;
        }
    };
    for warning in program.warnings() {
        assert!(!warning.to_string().is_empty());
    }
    let (outcome, recording) =
        program.record(options()).expect("a recording in memory cannot fail");
    outcome.render(false);
    let replayed = recording.replay(Options::new().max_threads(1)).expect("it replays");
    assert_eq!(replayed.status(), outcome.status());
    assert_eq!(replayed.vars(), outcome.vars());
    recording.back(Options::new().max_threads(1)).expect("it goes backward");
    Some(program)
}
