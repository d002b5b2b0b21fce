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

/// Programs that share records, and that finish on every schedule.
const SHARING_RECORDS: [&str; 4] = [
    // A Treiber stack. No node is reused, and process 0 frees those that were popped.
    "record Node(value, next);
    var top, popped[3][8], sum;
    proc push(node) is
        while true do node.next = top; if cas(top, node.next, node) then return fi od
    end
    func pop() is
        while true do pop = top; if cas(top, pop, pop.next) then break fi od
    return
    par each p = 0 to 2 do
        for i = 0 to 7 do push(Node(i, nil)); popped[p][i] = pop() od
    rap;
    for p = 0 to 2 do for i = 0 to 7 do sum += popped[p][i].value; free(popped[p][i]) od od;
    assert sum == 84 and top == nil",
    // Records are made by one process, freed by another, and their memory is used again.
    "record Request(items, reply);
    var requests = channel(2), sum;
    par daemon par each worker = 1 to 2 do
            while true do
                begin
                    var request = receive(requests), reply = request.reply, item = request.items[1];
                    free(request.items); free(request);
                    send(reply, item)
                end
            od
        rap
    ||  par each client = 0 to 1 do
            for i = 1 to 6 do
                begin
                    var items = array(2), reply = channel(client);
                    items[1] = i;
                    send(requests, Request(items, reply));
                    fetch_add(sum, receive(reply))
                end
            od
        rap
    rap;
    assert sum == 42",
    // A monitor in a record, whose list an invariant reads. Blocks that free are undone.
    "record Node(value, next);
    record Queue(first, mutex, filled);
    var queue = Queue(nil, 0, 0), last = Node(0, nil), sum;
    invariant queue.first == nil or queue.first.value > 0;
    par for i = 1 to 12 do
            lock queue.mutex;
            queue.first = Node(i, queue.first);
            notify(queue.filled);
            unlock queue.mutex
        od
    ||  par each p = 1 to 2 do
            for i = 1 to 6 do
                lock queue.mutex;
                while not queue.first do cond_wait(queue.filled, queue.mutex) od;
                sum += queue.first.value;
                free(exchange(queue.first, queue.first.next));
                unlock queue.mutex
            od
        rap
    ||  for i = 1 to 4 do atomic free(exchange(last, Node(i, nil))); await sum >= 15 * i end od
    rap;
    assert sum == 78 and last.value == 4",
    // A block goes to sleep on a record just as that is freed, inside a block and outside.
    "record Node(value);
    var last = Node(0);
    par for i = 1 to 40 do
            if i % 2 then free(exchange(last, Node(i))) else atomic free(last); last = Node(i) end fi
        od
    ||  par each p = 1 to 2 do await last.value == 40 rap
    rap",
];

/// `ROUND_TRIPS` asks for a long soak.
#[test]
fn threaded_round_trips_with_records_never_go_wrong() {
    let trips = std::env::var("ROUND_TRIPS").map_or(300, |trips| trips.parse().unwrap());
    let programs = SHARING_RECORDS.map(compile);
    for trip in 0..trips {
        let outcome = round_trip(
            &programs[trip % 4],
            Options::new().max_threads(2 + trip % 5).light(trip % 3 == 2),
        );
        assert_eq!(outcome.status(), Status::Finished, "{outcome:?}");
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
        for program in [&relay, &forking, &compile(&text("programs/mutual_exclusion/peterson.par"))]
        {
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

#[test]
fn no_process_fails_on_a_state_that_has_broken_an_invariant() {
    // The invariant is slow, and the second branch has a private loop, so that it arrives meanwhile.
    for (breach, witness) in [
        ("free(box)", "x = box.value"),
        ("free(box)", "free(box)"),
        ("free(box)", "atomic x = box.value end"),
        ("atomic free(box) end", "x = box.value"),
        ("box.value = 1", "assert box.value == 0"),
    ] {
        let program = compile(&format!(
            "record Box(value); var shared = Box(0), ready, x;
            func slowly() is for i = 1 to 100000 do skip od return
            invariant slowly() + shared.value == 0;
            proc run(box) is
                par await ready; ready = 2; {breach}
                ||  ready = 1; while ready < 2 do skip od; for i = 1 to 9000 do skip od; {witness}
                rap
            end
            run(shared)"
        ));
        for _ in 0..5 {
            let plain = program.run(Options::new()).unwrap();
            for outcome in [plain, round_trip(&program, Options::new())] {
                assert_eq!(outcome.line(), Some(3), "{breach} || {witness}");
            }
        }
    }
}
