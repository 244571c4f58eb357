//! Seeded mutations of each format never make the tool panic. `.ci/fuzz` searches longer.

use jani_reduce::{Input, ReadOptions, WriteOptions, reduce};

use crate::readers::{SAMPLES, folder_of};
use crate::support::*;

const SPLINTERS: [&str; 20] = [
    "0",
    "1",
    "-1",
    "7",
    "99999999999999999999",
    "4294967295",
    "1e400",
    "1/0",
    "\"",
    "(",
    ")",
    "[",
    "]",
    "\n",
    " ",
    "null",
    "true",
    "é",
    "[]",
    "{}",
];

fn mutate(original: &[u8], rng: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..rng.usize(1..3) {
        let at = rng.usize(..=bytes.len());
        let end = (at + rng.usize(..12)).min(bytes.len());
        let digit = bytes[at..].iter().position(u8::is_ascii_digit).map(|offset| at + offset);
        match (rng.u8(..6), digit) {
            (0, _) => drop(bytes.drain(at..end)),
            (1, _) => drop(bytes.splice(at..at, original[rng.usize(..original.len())..].iter().copied().take(30))),
            (2, _) if at < end => bytes[at] = rng.u8(..),
            (3 | 4, Some(at)) => drop(bytes.splice(at..=at, SPLINTERS[rng.usize(..7)].bytes())),
            _ => drop(bytes.splice(at..at, SPLINTERS[rng.usize(..SPLINTERS.len())].bytes())),
        }
    }
    bytes
}

#[test]
fn mutated_files_are_read_or_refused() {
    let [pumps, net, pnml, props] =
        ["pumps.jani", "workshop.pnpro", "introduction.pnml", "workshop.props"].map(fixture);
    let language = crate::support::networks::network(1).text
        + "module copy = m0 [p0=p, x0=x, t0=t] endmodule system (m0 || m1) ||| m2 / {h} ||| copy endsystem";
    let others: [&[(&str, &str)]; 4] = [
        &[("m.prism", &language)],
        &[("m.jani", &pumps)],
        &[("m.pnpro", &net), ("m.props", &props)],
        &[("m.pnml", &pnml)],
    ];
    let mut folders: Vec<(Folder, &str)> =
        SAMPLES.into_iter().chain(others).map(|files| (folder_of(files), files[0].0)).collect();
    folders.push((Folder::new(), "m.umb.tar"));
    reduced(input(SAMPLES[3][0].1)).write(folders[10].0.path("m.umb.tar"), &WriteOptions::default()).unwrap();
    let (mut rng, mut verdicts, out) = (fastrand::Rng::with_seed(6), [0; 2], Folder::new());
    for (folder, main) in &folders {
        let (names, mut read) = (folder.listing(), ReadOptions::default());
        if *main == "m.pnpro" {
            (read.constants, read.properties) = (vec![("N".into(), "2".into())], Some(folder.path("m.props")));
        }
        for round in 0..300 {
            let name = &names[round % names.len()];
            let original = folder.bytes(name);
            folder.write(name, mutate(&original, &mut rng));
            let result = Input::open(folder.path(main), &read)
                .and_then(|input| reduce(input, &options(|it| it.max_states = Some(500))));
            let target =
                out.path(["o.jani", "o.drn", "o.umb", "o.pexp", "o.ma", "o.aut", "o.dot", "o.prism"][round % 8]);
            verdicts[usize::from(
                result.and_then(|reduction| reduction.write(target, &WriteOptions::default())).is_ok(),
            )] += 1;
            folder.write(name, original);
        }
    }
    assert!(verdicts.iter().all(|&count| count > 200), "{verdicts:?}");
}
