//! Runs the binary in a temporary directory, and reads what it leaves.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

use crate::reference::Rows;

pub const BINARY: &str = env!("CARGO_BIN_EXE_fmm-cache");

pub struct Sandbox(TempDir);

pub struct Said {
    pub out: String,
    pub err: String,
}

impl Said {
    /// Standard error after its first line, which must say what was read from the one input.
    #[track_caller]
    pub fn remarks(&self) -> String {
        let (summary, rest) = self.err.split_once('\n').unwrap_or_default();
        let count = summary.split(';').next().and_then(|start| start.split_once(", "));
        assert!(count.is_some_and(|(_, count)| count.contains(" point")), "{}", self.err);
        rest.to_owned()
    }
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `rows` in the file `points.csv`.
    pub fn with_points(rows: &Rows) -> Self {
        let sandbox = Self::new();
        sandbox.save("points.csv", rows);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn save(&self, name: &str, rows: &Rows) {
        let line = |row: &Vec<f64>| row.iter().map(|x| format!("{x:e}")).collect::<Vec<_>>();
        self.write(name, rows.iter().map(|row| line(row).join(",") + "\n").collect::<String>());
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env("FMM_CACHE_DIR", self.path("cache"));
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// The binary, with the words of `line` as its arguments.
    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(BINARY);
        command.args(line.split_whitespace());
        command
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Said {
        run(&mut self.command(line), 0)
    }

    /// The message of a command that must end with this status and print no result.
    #[track_caller]
    pub fn fails(&self, status: i32, line: &str) -> String {
        let Said { out, err } = run(&mut self.command(line), status);
        assert_eq!(out, "", "{line}");
        err
    }

    /// The result and the report of `eval` with these arguments.
    #[track_caller]
    pub fn eval(&self, line: &str) -> (Rows, Value) {
        let said = self.ok(&format!("eval {line} --report report.json"));
        (parse_csv(&said.out), self.json("report.json"))
    }

    /// What `inspect --json` lists with these arguments.
    #[track_caller]
    pub fn archives(&self, line: &str) -> Vec<Value> {
        serde_json::from_str(&self.ok(&format!("inspect --json {line}")).out).unwrap()
    }

    /// Flips a bit of the first archive, and gives its path within the cache.
    pub fn damage_archive(&self) -> String {
        let path = self.archives("")[0]["path"].as_str().unwrap().to_owned();
        let file = self.path("cache").join(&path);
        let mut bytes = fs::read(&file).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        fs::remove_file(&file).unwrap();
        fs::write(&file, bytes).unwrap();
        path
    }

    /// The contents of every file below a directory, by its path from there.
    pub fn files(&self, name: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let root = self.path(name);
        let entry =
            |path: PathBuf| (path.strip_prefix(&root).unwrap().into(), fs::read(path).unwrap());
        walk(&root).into_iter().map(entry).collect()
    }
}

fn walk(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| walk(&entry.unwrap().path())).collect(),
        Err(_) => path.is_file().then(|| path.to_owned()).into_iter().collect(),
    }
}

#[track_caller]
pub fn run(command: &mut Command, status: i32) -> Said {
    expect(command.output().unwrap(), status)
}

#[track_caller]
pub fn expect(output: Output, status: i32) -> Said {
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(status), "{err}");
    Said { out, err }
}

/// The rows below the header.
pub fn parse_csv(text: &str) -> Rows {
    let row = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    text.lines().skip(1).map(row).collect()
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}

/// The hits and misses of a run in which the M2L had work to do.
#[track_caller]
pub fn hits_and_misses(report: &Value) -> (u64, u64) {
    let levels = report["levels"].as_array().unwrap();
    assert!(levels.iter().any(|level| level["pairs"].as_u64() > Some(0)), "no M2L ran: {report}");
    (report["cache"]["hits"].as_u64().unwrap(), report["cache"]["misses"].as_u64().unwrap())
}
