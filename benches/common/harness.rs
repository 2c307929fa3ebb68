//! Reads a benchmark's arguments and runs the sections that they name.

use std::process::ExitCode;
use std::time::Instant;
use std::{env, fs};

use super::Result;

/// How much a benchmark does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// Tiny sizes, which show only that the benchmark runs.
    Quick,
    Default,
    /// Also the cases that take too long for the default.
    All,
}

impl Scope {
    /// The number of points that stands for `count`.
    pub fn points(self, count: usize) -> usize {
        if self == Self::Quick { count / 50 } else { count }
    }

    pub fn pick<T>(self, quick: T, otherwise: T) -> T {
        if self == Self::Quick { quick } else { otherwise }
    }
}

/// A part of a benchmark, and the argument that selects it.
pub type Section = (&'static str, fn(Scope) -> Result<()>);

/// Runs the chosen sections, or all of them. One that fails does not stop the rest.
pub fn run(sections: &[Section]) -> ExitCode {
    let names: Vec<&str> = sections.iter().map(|section| section.0).collect();
    let (mut scope, mut chosen) = (Scope::Default, Vec::new());
    for argument in env::args().skip(1) {
        match argument.as_str() {
            // Cargo adds this.
            "--bench" => {}
            "--quick" => scope = Scope::Quick,
            "--all" => scope = Scope::All,
            name if names.contains(&name) => chosen.push(argument),
            _ => {
                eprintln!("error: {argument:?} is not --quick, --all or a section");
                eprintln!("The sections are: {}", names.join(", "));
                return ExitCode::from(2);
            }
        }
    }

    println!("{}", machine());
    if scope == Scope::Quick {
        println!("\nThis is a quick run at tiny sizes, whose figures mean nothing.");
    }
    let mut status = ExitCode::SUCCESS;
    for (name, section) in sections {
        if chosen.is_empty() || chosen.iter().any(|choice| choice == name) {
            let start = Instant::now();
            if let Err(error) = section(scope) {
                eprintln!("\nerror in {name}: {error}");
                status = ExitCode::FAILURE;
            }
            eprintln!("\n({name} took {:.0} s)", start.elapsed().as_secs_f64());
        }
    }
    status
}

/// The value of a field in one of Linux's `/proc` files.
pub fn proc_field(file: &str, name: &str) -> Option<String> {
    let text = fs::read_to_string(file).ok()?;
    let mut fields = text.lines().filter_map(|line| line.split_once(':'));
    fields.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim().to_owned())
}

fn machine() -> String {
    format!(
        "fmm-cache {}, {} build, on {} threads of {} with {}.",
        env!("CARGO_PKG_VERSION"),
        if cfg!(debug_assertions) { "debug" } else { "release" },
        rayon::current_num_threads(),
        proc_field("/proc/cpuinfo", "model name").as_deref().unwrap_or(env::consts::ARCH),
        fmm_cache::instruction_set(),
    )
}
