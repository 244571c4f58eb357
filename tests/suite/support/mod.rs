//! What the tests share.

pub mod checker;
pub mod formula;
pub mod jani;
mod jani_formula;
mod monitors;
pub mod networks;
pub mod sketch;
pub mod solve;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use jani_reduce::{Equivalence, Input, Model, Options, Rational, ReadOptions, Reduction, View, reduce};

pub const BINARY: &str = env!("CARGO_BIN_EXE_jani-reduce");

pub fn q(text: &str) -> Rational {
    text.parse().unwrap()
}

/// The seeds of a property-based test. `SEEDS` in the environment asks for another number.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("SEEDS").map_or(usual, |count| count.parse().unwrap())
}

pub fn fixture(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(name)).unwrap()
}

pub fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    options.threads = Some(1);
    change(&mut options);
    options
}

pub fn under(equivalence: Equivalence, view: View) -> Options {
    options(|it| (it.equivalence, it.view) = (Some(equivalence), Some(view)))
}

pub fn input(text: impl ToString) -> Input {
    Input::from_bytes(text.to_string(), &ReadOptions::default()).unwrap()
}

pub fn reduced(input: impl Into<Input>) -> Reduction {
    reduce(input, &options(|_| {})).unwrap()
}

pub fn converted(input: impl Into<Input>) -> Model {
    reduce(input, &options(|it| it.equivalence = Some(Equivalence::None))).unwrap().into_model()
}

/// A folder in which the binary runs.
pub struct Folder(tempfile::TempDir);

pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert!(!stderr.contains("panicked"), "{stderr}");
        Self { status: output.status.code().unwrap_or(-1), stdout, stderr }
    }
}

impl Run {
    #[track_caller]
    pub fn expect(self, status: i32, phrases: &[&str]) -> Self {
        let all = format!("{}{}", self.stdout, self.stderr);
        assert_eq!(self.status, status, "{all}");
        phrases.iter().for_each(|phrase| assert!(all.contains(phrase), "no `{phrase}` in: {all}"));
        assert!(status < 2 || all.contains("hint:") || all.contains("--help"), "no way forward in: {all}");
        self
    }
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(name: &str, content: impl ToString) -> Self {
        let folder = Self::new();
        folder.write(name, content.to_string());
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.text(name)).unwrap()
    }

    pub fn open(&self, name: &str) -> Input {
        Input::open(self.path(name), &ReadOptions::default()).unwrap()
    }

    pub fn listing(&self) -> Vec<String> {
        let mut names: Vec<_> =
            self.0.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The arguments are separated by blanks.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(BINARY);
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.command(arguments).output().unwrap().into()
    }

    /// Runs a shell script, with the binary on its path.
    pub fn shell(&self, script: &str) -> Run {
        let path = format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
        Command::new("sh").args(["-c", script]).env("PATH", path).current_dir(self.0.path()).output().unwrap().into()
    }
}
