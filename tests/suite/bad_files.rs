//! Truncated and inconsistent explicit files.

use crate::readers::{SAMPLES, folder_of};

#[test]
fn an_inconsistent_file_is_refused_with_its_line_and_the_cause() {
    for (sample, file, old, new, phrases) in [
        (0, "m.tra", "3 4\n", "3 5\n", ["line 2", "5 transitions are declared"]),
        (0, "m.tra", "3 4\n", "4000000000 4\n", ["line 2", "cannot hold"]),
        (0, "m.tra", "2 2 1", "2 7 1", ["line 6", "out of range"]),
        (0, "m.tra", "1 1 1", "1 1 0,5", ["line 5", "with a point"]),
        (0, "m.tra", "1 1 1", "1 1 0.9", ["line 5", "sum to 0.9"]),
        (0, "m.tra", "1 1 1", "1 1 [0.5,1]", ["line 5", "interval"]),
        (0, "m.tra", "(DTMC)", "(POMDP)", ["line 2", "partially observable"]),
        (0, "m.lab", "1: 2", "1: 3", ["line 4", "out of range"]),
        (0, "m.lab", "0: 0\n", "", ["line 2", "`init`"]),
        (0, "m.sta", "1:(1,true)", "1:(1,7)", ["line 3", "expected"]),
        (0, "m1.trew", "0 1 6", "1 0 6", ["line 2", "no such transition"]),
        (2, "m.tra", "* 2 1\n", "", ["line 7", "no outcome"]),
        (2, "m.tra", "* 2 2", "* 4000000000 2", ["line 4", "out of range"]),
        (2, "m.lab", "1 goal", "1 gaol", ["line 5", "did you mean `goal`"]),
        (3, "m.drn", "@parameters\n", "@parameters\np q", ["line 4", "parametric"]),
        (3, "m.drn", "@nr_states\n3", "@nr_states\n99999999999", ["line 10", "can hold"]),
        (3, "m.drn", "state 2", "state 1", ["line 21", "expected state 2"]),
        (3, "m.drn", "Markov Automaton", "CTMC", ["line 15", "exit rate is 3"]),
        (4, "m.mrm", "* won 1\n* lost", "* won -1\n* lost", ["line 6", "negative"]),
        (5, "m.aut", "4, 3)", "4, 2)", ["line 3", "out of range"]),
        (5, "m.aut", "0.75", "0.5", ["line 2", "sum to 0.75"]),
    ] {
        let folder = folder_of(SAMPLES[sample]);
        assert!(folder.text(file).contains(old));
        folder.write(file, folder.text(file).replacen(old, new, 1));
        folder.run(&format!("{} out.jani", SAMPLES[sample][0].0)).expect(2, &[file]).expect(2, &phrases);
    }
}

#[test]
fn a_file_with_counts_is_refused_wherever_it_is_cut() {
    for files in [SAMPLES[0], SAMPLES[3], SAMPLES[5]] {
        let ((name, text), folder) = (files[0], folder_of(files));
        assert!(jani_reduce::Input::open(folder.path(name), &Default::default()).is_ok(), "{name} is whole");
        for length in 0..text.trim_end().len() {
            folder.write(name, &text.as_bytes()[..length]);
            assert!(
                jani_reduce::Input::open(folder.path(name), &Default::default()).is_err(),
                "{name} cut to {length}"
            );
        }
    }
}

#[test]
fn a_damaged_archive_is_refused_with_its_member() {
    let folder = folder_of(SAMPLES[3]);
    ["m.umb.tar", "m.umb"].iter().for_each(|name| _ = folder.run(&format!("m.drn {name} -e none")).expect(0, &[]));
    let archive = folder.bytes("m.umb.tar");
    let edited = |old: &str, new: &str| {
        let at = archive.windows(old.len()).position(|window| window == old.as_bytes()).unwrap();
        [&archive[..at], new.as_bytes(), &archive[at + old.len()..]].concat()
    };
    for (bytes, phrases) in [
        (edited("\"#branches\": 4", "\"#branches\": 5"), ["member choice-to-branches.bin", "to 5"]),
        (edited("    \"#states\": 3", "\"#states\":999999"), ["member index.json", "exceed"]),
        (edited("\"#observations\": 0", "\"#observations\": 2"), ["member index.json", "partially observable"]),
        (archive[..700].to_vec(), ["member index.json", "cut short"]),
        (folder.bytes("m.umb")[..200].to_vec(), ["bad.umb", "cut short"]),
    ] {
        folder.write("bad.umb", bytes).run("bad.umb out.drn").expect(2, &phrases);
    }
}
