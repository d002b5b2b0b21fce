//! Real threads: contention, fairness and large process trees.

use ebbvm::{CompileOptions, Options, Program, Status, Value};

use crate::support::{compile, json, root, round_trip, text};

fn workload(name: &str, n: i64) -> Program {
    Program::open(root().join("benches/workloads").join(name), &CompileOptions::new().set("n", n))
        .unwrap()
}

#[test]
fn a_contended_run_replays_exactly_on_any_number_of_threads() {
    let (outcome, recording) = workload("contended.par", 100_000).record(Options::new()).unwrap();
    assert_eq!(outcome.vars().get("safe"), Some(&Value::Int(200_000)));
    for threads in [1, 2, 64] {
        let options = || Options::new().max_threads(threads);
        assert_eq!(json(recording.replay(options()).unwrap()), json(&outcome));
        assert_eq!(recording.back(options()).unwrap().get("racy"), Some(&Value::Int(0)));
    }
}

#[test]
fn a_large_tree_of_processes_just_works() {
    for threads in [1, 64] {
        let outcome = round_trip(&workload("forks.par", 22), Options::new().max_threads(threads));
        assert_eq!(outcome.output(), "17711\n");
    }
}

#[test]
fn a_seeded_run_keeps_a_large_tree_small() {
    let outcome = workload("forks.par", 26).run(Options::new().seed(1).max_processes(20_000));
    assert_eq!(outcome.unwrap().output(), "121393\n");
}

#[test]
fn spinning_processes_do_not_starve_the_one_they_wait_for() {
    let relay = compile(
        "var next = 20; par each me = 1 to 20 do while next != me do skip od; next = me - 1 rap",
    );
    let forking =
        compile("var done; par while not done do par skip || skip rap od || done = 1 rap");
    for threads in [1, 2, 3, 64] {
        for program in [&relay, &forking, &compile(&text("programs/peterson.par"))] {
            assert_eq!(
                round_trip(program, Options::new().max_threads(threads)).status(),
                Status::Finished
            );
        }
    }
}

#[test]
fn thousands_of_processes_queue_for_a_lock_and_a_semaphore() {
    let source = "var m, gate, sum;
        par par each i = 1 to 3000 do wait gate; lock m; sum = sum + i; unlock m rap || gate = 3000 rap";
    for outcome in
        [compile(source).run(Options::new()).unwrap(), round_trip(&compile(source), Options::new())]
    {
        assert_eq!(outcome.vars().get("sum"), Some(&Value::Int(3000 * 3001 / 2)));
    }
}

#[test]
fn a_plain_store_releases_a_lock() {
    let program = compile("var m = 1; par lock m || for i = 1 to 100000 do skip od; m = 0 rap");
    assert_eq!(program.run(Options::new()).unwrap().status(), Status::Finished);
    assert_eq!(round_trip(&program, Options::new()).status(), Status::Finished);
}

#[test]
fn a_failure_stops_processes_that_would_run_for_ever() {
    let program =
        compile("var x; par while 1 do skip od || while 1 do x = x + 1 od || wait x; assert 0 rap");
    assert_eq!(round_trip(&program, Options::new()).process().as_deref(), Some("0.3"));
}

#[test]
fn stores_are_not_reordered_after_loads() {
    let source = "var n = 50000, x[n], y[n], a[n], b[n], at[2];
        par for i = 0 to n - 1 do at[0] = i; while at[1] < i - i % 64 do skip od; x[i] = 1; a[i] = y[i] od
        ||  for i = 0 to n - 1 do at[1] = i; while at[0] < i - i % 64 do skip od; y[i] = 1; b[i] = x[i] od
        rap;
        for i = 0 to n - 1 do assert a[i] or b[i] od";
    assert_eq!(compile(source).run(Options::new()).unwrap().message(), None);
    assert_eq!(compile(source).record(Options::new()).unwrap().0.message(), None);
}
