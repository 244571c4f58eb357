//! The examples in the manual run, and print what it shows.
#![cfg(unix)]

use crate::support::*;

/// Runs each `$` line of the `console` blocks, in one folder that has the fixtures. Returns how many there were.
fn run_examples(page: &str) -> usize {
    let (folder, root) = (Folder::new(), std::path::Path::new(env!("CARGO_MANIFEST_DIR")));
    std::os::unix::fs::symlink(root.join("fixtures"), folder.path("fixtures")).unwrap();
    let text = std::fs::read_to_string(root.join(page)).unwrap();
    let blocks = text.split("```console").skip(1).map(|block| block.split("\n```").next().unwrap());
    let examples: Vec<&str> = blocks.flat_map(|block| block.split("\n$ ").skip(1)).collect();
    for example in &examples {
        let (command, shown) = example.split_once('\n').unwrap_or((example, ""));
        let command = command.replace("cargo run -q --release --", "jani-reduce");
        assert_eq!(folder.shell(&format!("{command} 2>&1")).stdout.trim_end(), shown.trim_end(), "{page}: {command}");
    }
    examples.len()
}

#[test]
fn the_examples_print_what_the_manual_shows() {
    for page in ["README.md", "docs/guide.md", "docs/usage.md", "docs/formats.md", "docs/properties.md"] {
        assert!(run_examples(page) > 0, "{page}");
    }
}
