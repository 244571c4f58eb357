//! The dialects of each explicit format, as other tools and people write them.

use std::io::Write;

use jani_reduce::ModelType::*;
use jani_reduce::ReadOptions;

use crate::support::solve::*;
use crate::support::*;

/// One chain in each text format. In all but the last, which has no labels, state 0 reaches the goal with probability 1/3.
pub const SAMPLES: [&[(&str, &str)]; 6] = [
    &[
        ("m.tra", "# Transitions (DTMC)\n3 4\n0 1 0.3333333333333333 go\n0 2 0.6666666666666666 go\n1 1 1\n2 2 1\n"),
        ("m.lab", "# Labels\n0=\"init\" 1=\"deadlock\" 2=\"goal\"\n0: 0\n1: 2\n2: 1\n"),
        ("m.sta", "(x,b)\n0:(0,false)\n1:(1,true)\n2:(-2,false)\n"),
        ("m1.srew", "# Reward structure \"coût\"\n# State rewards\n3 1\n0 1.5\n"),
        ("m1.trew", "3 1\n0 1 6\n"),
    ],
    &[(
        "m.pexp",
        "# Transitions (MDP)\n3 3 4\n0 0 1 1/3\n0 0 2 2/3\n1 0 1 1\n2 0 2 1\n\n# Labels\n0=\"init\" 1=\"goal\"\n0: 0\n1: 1\n",
    )],
    &[
        ("m.tra", "ma\n0 !\n* 1 1\n* 2 2\n1 stay\n* 1 1\n2 !\n* 2 1\n"),
        ("m.lab", "#DECLARATION\ninit goal\n#END\n0 init\n1 goal\n"),
        ("m.fuel.state.rew", "0 4\n"),
    ],
    &[(
        "m.drn",
        "// a comment\n@type: Markov Automaton\n@parameters\n\n@placeholders\n$third : 0.3333333333\n@reward_models\nfuel \n@nr_states\n3\n\
         @nr_choices\n3\n@model\nstate 0 !3 [2] init \"très bien\"\n\taction 0 [1]\n\t\t1 : $third\n\t\t2 : 0.6666666667\nstate 1 !0 [0] goal\n\
         \taction stay [0]\n\t\t1 : 1\nstate 2 !1 [0]\n\taction 0 [0]\n\t\t2 : 1\n",
    )],
    &[(
        "m.mrm",
        "#INITIALS\nstart\n#GOALS\nwon\n#TRANSITIONS\nstart ! R 4 // per hour\n* won 1\n* lost 2\nwon tau 2\n* won 1\n",
    )],
    &[(
        "m.aut",
        "des (0, 4, 3)   \n(0, \"prob 0.25\", 1)\n(0, \"prob 0.75\", 2)\n(1, \"café(1, x)\", 1)\n(2, i, 0 1/2 2)\n",
    )],
];

pub fn folder_of(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::new();
    files.iter().for_each(|(name, text)| _ = folder.write(name, text));
    folder
}

#[test]
fn each_sample_has_its_value() {
    for files in &SAMPLES[..5] {
        assert_eq!(
            value(reduced(folder_of(files).open(files[0].0)).model(), "goal", REACH),
            finite("1/3"),
            "{}",
            files[0].0
        );
    }
    let aldebaran = converted(folder_of(SAMPLES[5]).open("m.aut"));
    assert_eq!(aldebaran.choices(0)[0].branches, [(1, q("1/4")), (2, q("3/4"))]);
    assert_eq!(aldebaran.choices(1)[0].action.as_deref(), Some("café(1, x)"));
    assert_eq!(aldebaran.choices(2)[0].branches, [(0, q("1/2")), (2, q("1/2"))]);

    let folder = folder_of(SAMPLES[0]);
    folder.run("m.all out.drn -e none --label over=x!=0").expect(0, &[]);
    assert_eq!(value(&converted(folder.open("out.drn")), "over", Ask::Reward), finite("7/2"));
}

#[test]
fn files_as_people_save_them_give_the_same_result() {
    fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(order).collect()
    }
    let changes: [fn(&str) -> Vec<u8>; 10] = [
        |text| format!("\u{feff}{text}").into(),
        |text| utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
        |text| utf16(text, u16::to_be_bytes),
        |text| text.chars().map(|letter| letter as u8).collect(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| {
            text.lines()
                .map(|line| if line.contains('"') { format!("\t{line}\n") } else { line.replace(' ', "\t ") + "\t\n" })
                .collect::<String>()
                .into()
        },
        |text| text.replace('\n', "\n\n").into(),
        |text| text.trim_end().into(),
        |text| {
            let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
            encoder.write_all(text.as_bytes()).unwrap();
            encoder.finish().unwrap()
        },
    ];
    let [pumps, net, pnml, props] =
        ["pumps.jani", "workshop.pnpro", "introduction.pnml", "workshop.props"].map(fixture);
    let pumps = pumps.replace('≥', "\\u2265");
    let others: [&[(&str, &str)]; 3] =
        [&[("m.jani", &pumps)], &[("m.pnpro", &net), ("m.props", &props)], &[("m.pnml", &pnml)]];
    for files in SAMPLES.into_iter().chain(others) {
        let more = if files[0].0 == "m.pnpro" { "-c N=2 --props m.props" } else { "" };
        let expected = folder_of(files).run(&format!("{} - {more}", files[0].0)).expect(0, &[]).stdout;
        assert!(!expected.is_empty(), "{}", files[0].0);
        for (number, change) in changes.iter().enumerate() {
            let (folder, shout) = (Folder::new(), |name: &str| {
                name.rsplit_once('.').map(|it| format!("{}.{}", it.0, it.1.to_uppercase())).unwrap()
            });
            files.iter().for_each(|(name, text)| {
                _ = folder.write(&if *name == "m.props" { name.to_string() } else { shout(name) }, change(text))
            });
            assert_eq!(
                folder.run(&format!("{} - {more}", shout(files[0].0))).expect(0, &[]).stdout,
                expected,
                "{}, change {number}",
                files[0].0
            );
        }
    }
}

#[test]
fn the_content_tells_the_format_where_the_name_does_not() {
    for files in [SAMPLES[1], SAMPLES[3], SAMPLES[4], SAMPLES[5]] {
        let folder = folder_of(files);
        let expected = folder.run(&format!("{} -", files[0].0)).expect(0, &[]).stdout;
        assert!(!expected.is_empty(), "{}", files[0].0);
        assert_eq!(folder.write("model.txt", files[0].1).run("model.txt -").expect(0, &[]).stdout, expected);
        assert_eq!(folder.shell("jani-reduce - - < model.txt").expect(0, &[]).stdout, expected);
    }
    Folder::with("model.txt", "hello").run("model.txt -").expect(2, &["--from"]);
}

#[test]
fn prism_files_without_a_header_are_told_by_all_their_rows() {
    let slow = (0..8)
        .map(|state| format!("{state} {} {}\n", state + 1, if state == 7 { "0.5" } else { "1" }))
        .collect::<String>();
    Folder::with("m.tra", format!("9 8\n{slow}")).run("m.tra -").expect(0, &["read as a CTMC"]);
    let folder = Folder::with("m.tra", "2 1\n- 1 -\n1 0 1\n");
    folder.run("m.tra - --from prism-ctmc").expect(0, &["m.tra: CTMC"]);
    let model = converted(folder.open("m.tra"));
    assert_eq!((model.size().model_type, model.initial_states()), (Dtmc, vec![1]));
    let rows = converted(input("2 2 3\n0 0.5:0 0.5:1 go\n0 1:1\n"));
    assert_eq!((rows.choices(0).len(), rows.choices(0)[0].action.as_deref()), (2, Some("go")));
}

#[test]
fn label_and_reward_files_may_have_other_stems() {
    let folder = folder_of(&[
        ("m.tra", "dtmc\n0 1 1\n1 1 1\n"),
        ("x.lab", "#DECLARATION\ninit goal\n#END\n0 init\n1 goal\n"),
        ("s.rew", "0 2\n"),
        ("t.rew", "0 1 5\n"),
    ]);
    folder.run("m.tra out.drn").expect(2, &["--label-file"]);
    folder
        .run("m.tra out.drn --label-file x.lab --state-rewards s.rew --transition-rewards t.rew")
        .expect(0, &["step bounds", "-e strong"]);
    assert_eq!(value(&converted(folder.open("out.drn")), "goal", Ask::Reward), finite("7"));
}

#[test]
fn long_decimals_snap_unless_they_are_to_be_literal() {
    let mut literal = ReadOptions::default();
    literal.literal_numbers = true;
    let weight = |options: &ReadOptions| {
        converted(jani_reduce::Input::from_bytes(SAMPLES[3][0].1, options).unwrap()).choices(0)[0].branches[0].1.clone()
    };
    assert_eq!([weight(&ReadOptions::default()), weight(&literal)], [q("1"), q("0.9999999999")]);
}

#[test]
fn init_and_deadlock_alone_leave_the_view_open() {
    let folder = folder_of(&[
        ("m.tra", "3 4 4\n0 0 1 1 go\n0 1 2 1\n1 0 0 1\n2 0 2 1\n"),
        ("m.lab", "0=\"init\" 1=\"deadlock\"\n0: 0\n2: 1\n"),
    ]);
    folder.run("m.tra out.drn").expect(0, &["open view", "deadlock", "out.drn: MDP, 2 states"]);
    assert_eq!(extremes(&converted(folder.open("out.drn")), "deadlock", REACH), [finite("0"), finite("1")]);
    folder.run("m.tra out.drn --keep init").expect(0, &["open view", "out.drn: MDP, 3 states"]);
}

#[test]
fn aldebaran_has_initial_distributions_and_racing_rates() {
    let model = converted(input("des (0 1/4 1, 3, 2)\n(0, \"rate 2\", 1)\n(0, \"rate 2\", 1)\n(1, tau, 0)"));
    assert_eq!(model.choices(model.initial_states()[0])[0].branches, [(0, q("1/4")), (1, q("3/4"))]);
    assert_eq!(model.choices(0)[0].branches.iter().map(|branch| &branch.1).sum::<jani_reduce::Rational>(), q("4"));
    Folder::with("m.aut", "des (0, 1, 2)\n(0, \"fail; rate 2\", 1)").run("m.aut -").expect(0, &["dropped   fail"]);
}
