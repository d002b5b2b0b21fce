//! The files of a crate can be read in some order: none import each other in a circle.
//!
//! A file needs another if it names something that the other defines. Paths are followed through
//! re-exports, so a `mod` or a `pub use` line is by itself no dependency. Test code does not count.

mod graph;
mod modules;

use std::path::Path;

use crate::support::{Desk, root, text};
use graph::Graph;

/// The layers of `machine/src`, lowest first. All other top-level files lie above them.
const MACHINE_LAYERS: [&[&str]; 10] = [
    &["direction.rs", "limits.rs", "random.rs"],
    &["bytecode"],
    &["memory"],
    &["history"],
    &["process"],
    &["interpreter"],
    &["schedule"],
    &["transition"],
    &["timeline"],
    &["incremental"],
];

/// The root file of the library, of the command line, and of each member of the workspace.
fn crate_roots() -> Vec<String> {
    let manifest = text("Cargo.toml");
    let (_, rest) = manifest.split_once("\nmembers = [").unwrap();
    let (members, _) = rest.split_once(']').unwrap();
    let members = members.split('"').skip(1).step_by(2);
    let mut roots = vec!["src/lib.rs".to_string(), "src/cli/main.rs".to_string()];
    roots.extend(members.map(|member| format!("{member}/src/lib.rs")));
    roots
}

#[test]
fn no_files_of_a_crate_import_each_other_in_a_circle() {
    let mut report = String::new();
    for crate_root in crate_roots() {
        let graph = Graph::of_crate(&root().join(&crate_root));
        assert!(graph.dependencies().next().is_some(), "nothing was read from {crate_root}");
        for circle in graph.circles() {
            report += &format!("\nIn the crate of {crate_root}:\n{circle}");
        }
    }
    assert!(report.is_empty(), "files import each other in a circle:\n{report}");
}

fn machine_layer(file: &Path) -> usize {
    let top = file.iter().next().unwrap().to_str().unwrap();
    MACHINE_LAYERS.iter().position(|layer| layer.contains(&top)).unwrap_or_else(|| {
        assert!(top.ends_with(".rs"), "the folder machine/src/{top} is in no layer");
        MACHINE_LAYERS.len()
    })
}

#[test]
fn each_folder_of_the_machine_uses_only_earlier_ones() {
    let mut report = String::new();
    for dependency in Graph::of_crate(&root().join("machine/src/lib.rs")).dependencies() {
        if machine_layer(&dependency.on) > machine_layer(&dependency.file) {
            report += &format!("  {dependency}\n");
        }
    }
    assert!(report.is_empty(), "in machine/src, files use a later layer:\n{report}");
}

/// The circles of a small crate in which `a.rs` needs `b/inner.rs` through a re-export.
fn circles_with(inner: &str) -> Vec<String> {
    let desk = Desk::with("lib.rs", "mod a; mod b; pub use a::A as Renamed;");
    desk.write("a.rs", "use crate::b::{self, B}; pub struct A(B); pub fn make() {}");
    desk.write("b/mod.rs", "mod inner; pub use inner::*;");
    desk.write("b/inner.rs", format!("pub struct B; {inner}"));
    Graph::of_crate(&desk.path("lib.rs")).circles()
}

#[test]
fn a_planted_circle_is_found_and_printed() {
    let circle = "  a.rs names `B` of b/inner.rs\n  b/inner.rs names `crate::Renamed` of a.rs\n";
    assert_eq!(circles_with("use crate::Renamed;"), [circle]);
    for inner in [
        "fn f() { super::super::a::make() }",
        "fn f() { use crate::a::make; }",
        "use crate::a; fn f(_: a::A) {}",
        "use crate::a::*; impl A {}",
        "pub use crate::a::A; fn f(_: A) {}",
        "fn f() { assert!(matches!(g(), crate::Renamed(_))) }",
        "mod nested { type T = crate::a::A; }",
    ] {
        assert_eq!(circles_with(inner).len(), 1, "{inner}");
    }
}

#[test]
fn re_exports_tests_and_other_crates_make_no_circle() {
    for inner in [
        "pub use crate::a::A;",
        "#[cfg(test)] mod tests { use crate::a::A; }",
        "use other::a::A; use json::json; fn f(_: A) { json!(1) }",
    ] {
        assert_eq!(circles_with(inner), [""; 0], "{inner}");
    }
}
