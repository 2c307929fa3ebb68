//! `mpirun fmm-cache eval`.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::launch::mpirun;
use crate::points::reals;
use crate::squares;

const BINARY: &str = env!("CARGO_BIN_EXE_fmm-cache");

/// The status, standard output and standard error. With no ranks there is no `mpirun`.
fn run(directory: &Path, ranks: usize, line: &str) -> (i32, String, String) {
    let mut command = if ranks == 0 { Command::new(BINARY) } else { mpirun(ranks, BINARY) };
    command
        .args(line.split_whitespace())
        .current_dir(directory)
        .env("FMM_CACHE_DIR", directory.join("cache"));
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.code().unwrap(), out, err)
}

fn save(path: &Path, numbers: &[f64], columns: usize, is_fortran: bool) {
    let (order, rows) = (if is_fortran { "True" } else { "False" }, numbers.len() / columns);
    let header =
        format!("{{'descr': '<f8', 'fortran_order': {order}, 'shape': ({rows}, {columns}), }}");
    let data = numbers.iter().flat_map(|x| x.to_le_bytes()).collect::<Vec<u8>>();
    fs::write(
        path,
        [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes(), &data].concat(),
    )
    .unwrap();
}

fn numbers(csv: &str) -> Vec<f64> {
    csv.lines().skip(1).flat_map(|line| line.split(',')).map(|x| x.parse().unwrap()).collect()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let [misses, size] = squares(found, expected);
    assert!(misses <= 1e-8 * size && size > 0.0);
}

#[test]
fn ranks_read_and_write_their_parts_and_speak_once() {
    let directory = tempfile::tempdir().unwrap();
    let path = |name: &str| directory.path().join(name);
    save(&path("points.npy"), &reals(4 * 5000, 1), 4, false);
    save(&path("dipoles.npy"), &reals(3 * 5000, 2), 3, true);
    save(&path("targets.npy"), &reals(3 * 701, 3), 3, true);
    let eval = "eval points.npy --dipoles dipoles.npy --targets targets.npy --gradient --tol 1e-4";
    assert_eq!(run(directory.path(), 0, &format!("{eval} -o alone.npy --report alone.json")).0, 0);
    let (status, out, err) =
        run(directory.path(), 3, &format!("{eval} -o out.npy --check --report run.json"));
    assert_eq!((status, &*out), (0, ""), "{err}");
    let counts =
        ["5000 points", "701 points", "at 400 targets"].map(|words| err.matches(words).count());
    assert_eq!((counts, err.lines().count()), ([1; 3], 4), "{err}");

    let [alone, spread] = ["alone.npy", "out.npy"].map(|name| fs::read(path(name)).unwrap());
    assert_eq!(alone[..192], spread[..192]);
    let [alone, spread] = [alone, spread].map(|bytes| {
        bytes[192..].as_chunks().0.iter().map(|&x| f64::from_le_bytes(x)).collect::<Vec<_>>()
    });
    assert_close(&spread, &alone);
    assert_close(&numbers(&run(directory.path(), 2, eval).1), &alone);

    let [alone, report] = ["alone.json", "run.json"]
        .map(|name| serde_json::from_slice::<Value>(&fs::read(path(name)).unwrap()).unwrap());
    let ranks = report["ranks"].as_array().unwrap();
    assert!(alone.get("ranks").is_none() && report["sources"] == 5000 && report["targets"] == 701);
    assert_eq!(
        (ranks.len(), ranks.iter().map(|rank| rank["points"].as_u64().unwrap()).sum()),
        (3, 5000)
    );
    assert!(ranks.iter().all(|rank| {
        ["peak_bytes", "sent_bytes", "seconds"].iter().all(|key| rank[key].as_f64().unwrap() > 0.0)
    }));
    assert!(report["check"]["gradient_error"].as_f64().unwrap() < 1e-4);
}

#[test]
fn text_goes_through_the_first_rank_with_its_cell() {
    let directory = tempfile::tempdir().unwrap();
    let atoms: String = reals(4 * 900, 1)
        .chunks(4)
        .map(|x| format!("H {} {} {} {}\n", x[0], x[1], x[2], x[3]))
        .collect();
    let header = "900\nLattice=\"1 0 0 0.2 1 0 0 0 1\" Properties=species:S:1:pos:R:3:charge:R:1\n";
    fs::write(directory.path().join("cell.xyz"), header.to_owned() + &atoms).unwrap();
    let [alone, spread] = [0, 3]
        .map(|ranks| run(directory.path(), ranks, "eval cell.xyz --periodic file --tol 1e-4"));
    assert_close(&numbers(&spread.1), &numbers(&alone.1));
    assert_eq!(spread.2, alone.2);
    assert_eq!(run(directory.path(), 3, "verify").1, run(directory.path(), 0, "verify").1);
}

#[test]
fn a_failure_is_told_once_and_leaves_the_old_result() {
    let directory = tempfile::tempdir().unwrap();
    let mut points = reals(4 * 3000, 1);
    save(&directory.path().join("points.npy"), &points, 4, false);
    save(&directory.path().join("short.npy"), &points[..2999], 1, false);
    points[4 * 2500] = f64::NAN;
    save(&directory.path().join("bad.npy"), &points, 4, false);
    fs::write(directory.path().join("out.npy"), "old").unwrap();
    let other = format!("-o out.npy : -n 1 {BINARY} eval points.npy");
    for (line, status, causes) in [
        ("eval bad.npy -o out.npy", 1, ["on rank 2", "2501"]),
        ("eval points.npy --charges short.npy -o out.npy", 1, ["2999 rows", "3000 points"]),
        (
            "eval points.npy --depth 2 --cache-mode require -o out.npy",
            1,
            ["on rank 0", "fmm-cache build --for"],
        ),
        ("eval points.npy -o nowhere/out.npy", 1, ["on rank 0", "no directory"]),
        ("eval points.npy --tol 7", 2, ["--tol", "1e-12"]),
        (&format!("eval points.npy {other} --tol 1e-3"), 1, ["on rank 3", "options differ"]),
        (&format!("eval points.npy {other} --tol 7"), 2, ["on rank 3", "--tol"]),
    ] {
        let (found, out, err) = run(directory.path(), 3, line);
        assert_eq!(
            (found, &*out, err.matches("error: ").count()),
            (status, "", 1),
            "{line}: {err}"
        );
        assert!(causes.iter().all(|cause| err.contains(cause)), "{line}: {err}");
    }
    assert_eq!(fs::read_to_string(directory.path().join("out.npy")).unwrap(), "old");
    assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 4);
}
