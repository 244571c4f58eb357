//! Seeded mutations of each format never make the tool panic. `.ci/fuzz` searches longer.

use jani_reduce::{Input, ReadOptions, WriteOptions, reduce};

use crate::readers::{SAMPLES, folder_of};
use crate::support::*;

/// The mutations of each sample.
const ROUNDS: usize = 300;
const OUTPUTS: [&str; 8] = ["o.jani", "o.drn", "o.umb", "o.pexp", "o.ma", "o.aut", "o.dot", "o.prism"];

/// A model in the PRISM language that stays far below the limit on states.
const LANGUAGE: &str = r#"mdp
const int N = 2;
const double q = 1/4;
global g : bool init false;
formula full = x0 = N;
module m0
  x0 : [0..N] init 0;
  [go] !full -> q : (x0'=x0+1) + 1-q : true;
  [h] full -> (x0'=0);
endmodule
module m1
  x1 : [0..1];
  [go] true -> 0.5 : (x1'=1-x1) + 0.5 : (x1'=min(x1, 1));
  [] x1 = 1 & !g -> (g'=true);
endmodule
module copy = m0 [x0=x, go=run] endmodule
system (m0 || m1) / {h} ||| copy endsystem
label "goal" = full & g;
rewards "cost" [go] true : 2; x1 = 1 : 1.5; endrewards
"#;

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
    let others: [&[(&str, &str)]; 4] = [
        &[("m.prism", LANGUAGE)],
        &[("m.jani", &pumps)],
        &[("m.pnpro", &net), ("m.props", &props)],
        &[("m.pnml", &pnml)],
    ];
    let mut folders: Vec<(Folder, &str)> =
        SAMPLES.into_iter().chain(others).map(|files| (folder_of(files), files[0].0)).collect();
    folders.push((Folder::new(), "m.umb.tar"));
    reduced(input(SAMPLES[3][0].1)).write(folders[10].0.path("m.umb.tar"), &WriteOptions::default()).unwrap();
    let mut rng = fastrand::Rng::with_seed(6);
    let out = Folder::new();
    let mut written = [0; OUTPUTS.len()];
    for (folder, main) in &folders {
        let mut read_options = ReadOptions::default();
        if *main == "m.pnpro" {
            read_options.constants = vec![("N".into(), "2".into())];
            read_options.properties = Some(folder.path("m.props"));
        }
        let read_and_reduce = || {
            let input = Input::open(folder.path(main), &read_options)?;
            reduce(input, &options(|it| it.max_states = Some(500)))
        };
        // If the original were refused, its mutations would never get past the reader either.
        if let Err(error) = read_and_reduce() {
            panic!("{main} is refused as it is: {error}");
        }
        let names = folder.listing();
        let mut accepted = 0;
        for round in 0..ROUNDS {
            let name = &names[round % names.len()];
            let original = folder.bytes(name);
            folder.write(name, mutate(&original, &mut rng));
            if let Ok(reduction) = read_and_reduce() {
                let output = round % OUTPUTS.len();
                accepted += 1;
                let result = reduction.write(out.path(OUTPUTS[output]), &WriteOptions::default());
                written[output] += usize::from(result.is_ok());
            }
            folder.write(name, original);
        }
        assert!((1..ROUNDS).contains(&accepted), "{main}: {accepted} of {ROUNDS} were accepted");
    }
    assert!(written.iter().all(|&count| count > 0), "{written:?}");
}
