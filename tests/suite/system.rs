//! `ebb` on a system that has little to give.
#![cfg(target_os = "linux")]

use std::os::unix::fs::PermissionsExt;

use ebbvm::internal::system::memory_cap;

use crate::support::Desk;

#[test]
fn each_default_limit_is_a_refusal_under_a_cap_on_memory_and_time() {
    let cases = [
        ("proc p() is call p() end call p()".into(), 3, "--max-depth"),
        ("class A method main() call main()".into(), 3, "--max-depth"),
        ("proc p() is par call p() || call p() rap end call p()".into(), 3, "--max-memory"),
        ("proc p() is par call p() || skip rap end call p()".into(), 3, "--max-memory"),
        ("var a[100000000];".into(), 3, "244 MiB of memory"),
        ("class A int[] a method main() new int[100000000] a".into(), 3, "--max-memory"),
        (format!("print({}1{})", "(".repeat(100_000), ")".repeat(100_000)), 2, "--max-nesting"),
        (format!("class A int x method main() x += {}1", "(".repeat(100_000)), 2, "--max-nesting"),
        (" ".repeat(17 << 20), 2, "--max-source"),
        (format!("var x = 1; x = x{}", " + x".repeat(99_999)), 0, "x = 100000"),
        (format!("class A int x method main() x += 1{}", " + 1".repeat(99_999)), 0, "x = 100000"),
    ];
    for (source, code, words) in cases {
        let ran = Desk::with("p", &source)
            .shell("ulimit -v 500000; ulimit -t 120; ebb run p --record r.ebb 2>&1");
        assert!(
            ran.code == code && ran.out.contains(words),
            "{source:.60}: {}: {:.300}",
            ran.code,
            ran.out
        );
    }
}

#[test]
fn a_recording_that_claims_a_huge_size_is_refused() {
    let desk = Desk::with("p.par", "skip");
    desk.ebb("run p.par --record r.ebb");
    let good = std::fs::read(desk.path("r.ebb")).unwrap();
    let footer = good.len() - 12;
    let manifest = u64::from_le_bytes(*good[footer..].first_chunk().unwrap()) as usize;
    for length in [manifest, manifest + 4] {
        let mut forged = good.clone();
        forged[length..length + 4].fill(0xff);
        let sum = crc32fast::hash(
            &[&forged[manifest..manifest + 8], &forged[manifest + 12..footer]].concat(),
        );
        forged[manifest + 8..manifest + 12].copy_from_slice(&sum.to_le_bytes());
        desk.write("r.ebb", forged);
        let ran = desk.shell("ulimit -v 200000; ebb back r.ebb");
        assert!(ran.code == 2 && ran.err.contains("r.ebb is damaged"), "{ran:?}");
    }
}

#[test]
fn a_run_goes_on_when_the_system_refuses_threads() {
    let desk = Desk::with("p.par", "var x; par while x == 0 do skip od || x = 1 rap");
    // The limit does not bind root, and another user may not reach the build folder.
    std::fs::set_permissions(desk.path(""), PermissionsExt::from_mode(0o777)).unwrap();
    let ran = desk.shell(
        r#"cp "$(command -v ebb)" . && chmod a+rx ebb p.par
        [ "$(id -u)" = 0 ] && user="setpriv --reuid 65534 --regid 65534 --clear-groups"
        alone() { $user prlimit --nproc=1 "$@"; }
        alone sh -c 'true & wait' 2> /dev/null && echo 'the limit has no effect'
        alone ./ebb run p.par --record r.ebb && alone ./ebb back r.ebb && alone ./ebb explore p.par | tail -n 1"#,
    );
    assert!(ran.out.starts_with("x = 1\nx = 0\ncomplete: 1 outcome"), "{ran:?}");
}

fn cap_with(files: &[(&str, &str)]) -> Option<u64> {
    let root = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = root.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    memory_cap(root.path())
}

#[test]
fn the_least_cap_of_nested_groups_holds_in_either_version() {
    let second = [
        ("proc/self/cgroup", "0::/a/b\n"),
        ("sys/fs/cgroup/a/b/memory.max", "max\n"),
        ("sys/fs/cgroup/a/memory.max", "500\n"),
        ("sys/fs/cgroup/memory.max", "900\n"),
    ];
    assert_eq!(cap_with(&second), Some(500));
    let first = [
        ("proc/self/cgroup", "5:cpu:/c\n4:memory:/docker/x\n"),
        ("sys/fs/cgroup/memory/memory.limit_in_bytes", "700\n"),
    ];
    assert_eq!(cap_with(&first), Some(700));
}
