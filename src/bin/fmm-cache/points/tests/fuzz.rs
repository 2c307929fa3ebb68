//! Seeded mutation of every kind of input that is parsed here.
//!
//! `FMM_CACHE_FUZZ_SECONDS` makes each test run for so long, and `FMM_CACHE_FUZZ_SEED` takes
//! other paths. A failure prints its input, which belongs in a test of its own.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use clap::ValueEnum;
use fastrand::Rng;
use fmm_cache::{AnyKernel, Complex64, Fmm, Lattice};

use super::*;

const ROUNDS: usize = 3000;
/// No input of a few hundred bytes may take longer, even on a busy machine.
const PATIENCE: Duration = Duration::from_secs(20);
/// What parsers are apt to trip over, between bars.
const TOKENS: &str = "\n|\r|\r\n|\t| |,|;|:|=|\"|'|#|!|(|)|[|]|\\|-|+|.|e|D|j|0|1|3|-1|é|−|\u{feff}|\0|\x1a|\
    nan|inf|1e308|1e-320|99999|4294967296|18446744073709551615|x|q|v |ATOM|ITEM: |Atoms";

fn mutate(random: &mut Rng, samples: &[&[u8]], mut bytes: Vec<u8>) -> Vec<u8> {
    let tokens: Vec<&str> = TOKENS.split('|').collect();
    for _ in 0..1 << random.u8(..3) {
        let at = random.usize(..=bytes.len());
        let span = |is_end: fn(&u8) -> bool| {
            let start = bytes[..at].iter().rposition(is_end).map_or(0, |end| end + 1);
            start..bytes[at..].iter().position(is_end).map_or(bytes.len(), |end| at + end)
        };
        let (word, line) =
            (span(|byte| !byte.is_ascii_alphanumeric()), span(|&byte| byte == b'\n'));
        let token = tokens[random.usize(..tokens.len())].as_bytes();
        let other = samples[random.usize(..samples.len())];
        let other = random.choice(other.split(|&byte| byte == b'\n').collect::<Vec<_>>());
        let (range, new) = match random.u8(..10) {
            0 => (at..bytes.len(), Vec::new()),
            1 => (at..bytes.len().min(at + 1), vec![random.u8(..)]),
            2 => (at..bytes.len().min(at + random.usize(1..9)), Vec::new()),
            3 => (line, Vec::new()),
            4 => (line, other.unwrap_or_default().to_vec()),
            5 => (line.start..line.start, [&bytes[line], b"\n"].concat()),
            6 | 7 => (word, token.to_vec()),
            _ => (at..at, token.to_vec()),
        };
        bytes.splice(range, new);
    }
    bytes
}

/// Calls `check` with the index of a sample and a mutation of it.
fn fuzz(samples: &[&[u8]], check: impl Fn(&mut Rng, usize, &[u8])) {
    let setting = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().expect(name));
    let mut random = Rng::with_seed(setting("FMM_CACHE_FUZZ_SEED").unwrap_or(1));
    let end = Instant::now() + Duration::from_secs(setting("FMM_CACHE_FUZZ_SECONDS").unwrap_or(0));
    let mut rounds = 0;
    while rounds < ROUNDS || Instant::now() < end {
        let (index, start) = (rounds % samples.len(), Instant::now());
        let input = mutate(&mut random, samples, samples[index].to_vec());
        let outcome = catch_unwind(AssertUnwindSafe(|| check(&mut random, index, &input)));
        let (input, took) = (input.escape_ascii(), start.elapsed());
        assert!(outcome.is_ok() && took < PATIENCE, "round {rounds}, {took:?}: b\"{input}\"");
        rounds += 1;
    }
    println!("{rounds} inputs");
}

#[test]
fn files_give_finite_numbers_or_a_message_whatever_the_blocks() {
    let table = format!("Title\n\"x\",y,z (µm),q\n{BODY}(1+0j),1D3,\"2.5\",4j # é\n");
    let npy = npy::sample();
    let files = [
        ("in.csv", table.as_bytes()),
        ("in.txt", b"# 1:n 2:x 3:y 4:z\n\"a\nb\" 0,5 1 2\n#c 1 2 3\nd 3 4 5,25\n"),
        ("in.npy", &npy),
        ("in.pqr", pqr::SAMPLE.as_bytes()),
        ("in.xyz", formats::XYZ.as_bytes()),
        ("in.extxyz", formats::EXTXYZ.as_bytes()),
        ("in.mol2", formats::MOL2.as_bytes()),
        ("in.vert", formats::MSMS.as_bytes()),
        ("in.obj", formats::OBJ.as_bytes()),
        ("in.ply", formats::PLY.as_bytes()),
        ("in.dump", lammps::DUMP.as_bytes()),
        ("in.lmp", lammps::DATA.as_bytes()),
    ];
    let lists: [Columns; 2] = ["2..4,1".parse().unwrap(), "x,y,z".parse().unwrap()];
    fuzz(&files.map(|file| file.1), |random, index, input| {
        let name = if random.bool() { files[index].0 } else { "in" };
        let given = Overrides {
            part: None,
            columns: lists.get(random.usize(..12)),
            format: Format::value_variants().get(random.usize(..80)).copied(),
            skip_rows: Some(random.usize(..40)).filter(|&count| count < 4),
        };
        let read = in_blocks(name, input, given, 1 << 12);
        let in_pieces = in_blocks(name, input, given, 2 * random.usize(1..40));
        // NaN in a cell would make equal results differ, and is a finding too.
        assert_eq!(read, in_pieces);
        let Ok(Points { positions, charges, cell }) = read else { return };
        let vectors = cell.iter().flat_map(|cell| &cell.vectors);
        assert!(positions.iter().chain(vectors).flatten().all(|x| x.is_finite()));
        if let Some(charges) = charges {
            assert_eq!(charges.complex().len(), positions.len() * charges.columns);
            assert!(charges.complex().iter().all(|charge| charge.is_finite()));
        }
    });
}

#[test]
fn kernels_read_back_as_they_are_shown() {
    let kernels = [
        "helmholtz:k=2+0.1i",
        "imq:c=0.1,n=1",
        "yukawa:kappa=2",
        "power:n=4",
        "stokes",
        "matern:nu=1.5,l=0.3",
    ];
    fuzz(&kernels.map(str::as_bytes), |_, _, input| {
        if let Ok(kernel) = String::from_utf8_lossy(input).parse::<AnyKernel>() {
            let shown = kernel.to_string();
            assert_eq!(shown.parse::<AnyKernel>().unwrap().to_string(), shown);
        }
    });
}

#[test]
fn lattices_read_back_as_they_are_shown() {
    let lattices = ["2.5", "1,2e1,inf", "0.6,0.8,0;", "1,0,0; 0.3,1.1,0; -0.25,4e3,0.9"];
    fuzz(&lattices.map(str::as_bytes), |_, _, input| {
        if let Ok(lattice) = String::from_utf8_lossy(input).parse::<Lattice>() {
            assert_eq!(lattice.to_string().parse::<Lattice>().unwrap(), lattice);
        }
    });
}

#[test]
fn formulas_read_back_and_give_finite_sums_or_a_message() {
    let formulas = [
        "exp(-r/0.3)*(1+r/0.3)",
        "erf(r)/r - erfc(2*r)**2 + r^2*log(r)",
        "max(1-r,0)^4*min(abs(x),y,-z)",
        "exp(2i*r)/sqrt(r+i)*tanh(pi*x)",
        "sin(r)/r^1.5+cos(1/r)^r",
    ];
    fuzz(&formulas.map(str::as_bytes), |random, _, input| {
        let text = format!("formula:{}", String::from_utf8_lossy(input));
        let Ok(kernel) = text.parse::<AnyKernel>() else { return };
        let shown = kernel.to_string();
        assert_eq!(shown.parse::<AnyKernel>().unwrap().to_string(), shown);
        let plan = Fmm::new(kernel).gradient(random.bool()).plan(&[[0.0; 3], [0.3, -0.1, 0.7]]);
        let sums = plan.and_then(|plan| plan.evaluate(&[Complex64::ONE; 2]));
        assert!(sums.iter().flatten().all(|sum| sum.is_finite()));
    });
}

#[test]
fn lists_of_columns_choose_cells_of_the_file() {
    fuzz(&[b"x,y,z,q", b"1..3,4", b"3, 2,X,2..4"], |_, _, input| {
        let Ok(list) = Columns::parse_with_position(&String::from_utf8_lossy(input)) else {
            return;
        };
        if let Ok(read) = in_blocks("in", b"x,y,z,q\n1,2,3,4\n", Some(&list).into(), 64) {
            assert!(read.positions[0].iter().all(|x| [1.0, 2.0, 3.0, 4.0].contains(x)));
        }
    });
}
