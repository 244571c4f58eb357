//! When writing goes wrong there is no panic, no damaged file and no stray temporary one.
#![cfg(target_os = "linux")]

use std::process::{Command, Stdio};

use crate::support::jani::*;
use crate::support::*;

fn long_chain() -> Folder {
    let folder = Folder::with("m.jani", walk("dtmc", 3000));
    folder.write("out.tra", "precious").write("out.lab", "precious");
    folder
}

#[track_caller]
fn assert_untouched(folder: &Folder) {
    assert_eq!([folder.text("out.tra"), folder.text("out.lab")], ["precious"; 2]);
    assert!(folder.listing().iter().all(|name| !name.ends_with(".tmp")), "{:?}", folder.listing());
}

#[test]
fn a_full_disk() {
    let folder = long_chain();
    folder.shell("ulimit -f 8; jani-reduce m.jani out.tra -e none").expect(3, &["out.tra", "space"]);
    folder.run("m.jani out.tra --report /dev/full").expect(3, &["/dev/full", "space"]);
    assert_untouched(&folder);
}

#[test]
fn a_folder_that_cannot_be_written() {
    let folder = long_chain();
    // Not even root can create a file in /proc.
    for report in ["/proc/r.json", "missing/r.json", "m.jani/r.json", "."] {
        folder.run(&format!("m.jani out.tra --report {report}")).expect(2, &[report]);
    }
    assert_untouched(&folder);
}

#[test]
fn a_closed_pipe() {
    let folder = long_chain();
    let mut child =
        folder.command("m.jani - -e none --map out.lab").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    Run::from(child.wait_with_output().unwrap()).expect(2, &["Broken pipe"]);
    assert_untouched(&folder);
    folder.shell("jani-reduce m.jani out.drn 2> /dev/full").expect(0, &[]);
    assert!(folder.text("out.drn").contains("@model"));
}

#[test]
fn an_interruption_while_writing() {
    for signal in ["-INT", "-TERM"] {
        let folder = long_chain();
        // Nobody reads the pipe, so the tool waits there with the model's files staged.
        folder.shell("mkfifo pipe").expect(0, &[]);
        let mut child = folder.command("m.jani out.tra --report pipe").stderr(Stdio::piped()).spawn().unwrap();
        while folder.listing().iter().filter(|name| name.ends_with(".tmp")).count() < 2 {
            assert!(child.try_wait().unwrap().is_none(), "the run has ended before it was interrupted");
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        assert!(Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())]).status().unwrap().success());
        assert_eq!(Run::from(child.wait_with_output().unwrap()).status, 130);
        assert_untouched(&folder);
    }
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = long_chain();
    folder.write("out.props", "P=? [F x=0]").shell("ln -s m.jani link.jani").expect(0, &[]);
    for arguments in
        ["m.jani m.jani", "m.jani ./link.jani", "m.jani out.tra --map m.jani", "m.jani out.tra --props out.props"]
    {
        folder.run(arguments).expect(2, &["overwrite an input"]);
    }
    folder.run("m.jani out.tra --report out.lab").expect(2, &["two outputs"]);
    assert_eq!(
        [folder.text("m.jani"), folder.text("out.props")],
        [walk("dtmc", 3000).to_string(), "P=? [F x=0]".into()]
    );
    assert_untouched(&folder);
}

#[test]
fn leftovers_of_an_earlier_model_are_not_mixed_with_the_new_one() {
    let folder = long_chain();
    folder.write("out.sta", "old").write("new.srew", "someone's");
    folder.run("m.jani out.tra -e none").expect(0, &["removed out.sta"]);
    folder.run("m.jani new.tra").expect(2, &["new.srew", "move it away"]);
    assert_eq!(folder.listing(), ["m.jani", "new.srew", "out.lab", "out.tra"]);
}
