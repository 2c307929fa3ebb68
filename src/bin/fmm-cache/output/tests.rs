//! Tests of the formats, and of what becomes of each kind of destination.

use std::fs;

use super::*;
use crate::points::{Values, read_charges};

fn written(name: &str, entries: Entries, shape: &[usize], names: &[&str]) -> Vec<u8> {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join(name);
    ResultFile::prepare(Some(&path)).unwrap().write(entries, shape, names).unwrap();
    fs::read(path).unwrap()
}

fn put(path: &Path, text: &str) {
    Destination::prepare(path).unwrap().write(|out| out.write_all(text.as_bytes())).unwrap();
}

fn count_files(directory: &Path) -> usize {
    fs::read_dir(directory).unwrap().count()
}

#[test]
fn csv_has_a_header_and_pairs_of_columns_for_complex_numbers() {
    let real = written("a.CSV", Entries::Real(&[0.1, -2.0, 1e-300, 4.5]), &[2, 2], &["f", "g"]);
    assert_eq!(real, b"f,g\n0.1,-2.0\n1e-300,4.5\n");
    let complex = written("a.csv", Entries::Complex(&[Complex64::new(1.5, -0.25)]), &[1], &["f"]);
    assert_eq!(complex, b"f_re,f_im\n1.5,-0.25\n");
    let odd = written("a.csv", Entries::Real(&[]), &[0, 2], &["a,\"b\"", "=1"]);
    assert_eq!(odd, b"\"a,\"\"b\"\"\",\"'=1\"\n");
}

#[test]
#[cfg(target_endian = "little")]
fn npy_follows_the_specification() {
    let floats: Vec<f64> = (0..6).map(f64::from).collect();
    let complex = [0.0, 2.0, 4.0].map(|re| Complex64::new(re, re + 1.0));
    let cases: [(Entries, &[usize], _, _); 3] = [
        (Entries::Real(&floats), &[6], "<f8", "(6,)"),
        (Entries::Real(&floats), &[1, 2, 3], "<f8", "(1, 2, 3)"),
        (Entries::Complex(&complex), &[1, 3], "<c16", "(1, 3)"),
    ];
    for (entries, shape, code, axes) in cases {
        let bytes = written("a.npy", entries, shape, &vec!["f"; shape[1..].iter().product()]);
        assert_eq!(bytes[..8], *b"\x93NUMPY\x01\x00");
        let start = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
        assert_eq!((start % 64, bytes[start - 1]), (0, b'\n'));
        let header = format!("{{'descr': '{code}', 'fortran_order': False, 'shape': {axes}, }}");
        assert_eq!(str::from_utf8(&bytes[10..start]).unwrap().trim_end(), header);
        assert_eq!(
            bytes[start..],
            *floats.iter().flat_map(|x| x.to_le_bytes()).collect::<Vec<_>>()
        );
    }
}

#[test]
fn results_read_back_exactly_as_charges() {
    let mut random = fastrand::Rng::with_seed(7);
    let any = std::iter::repeat_with(|| f64::from_bits(random.u64(..))).filter(|x| x.is_finite());
    let real: Vec<f64> = [5e-324, f64::MAX, 0.0, 1e21].into_iter().chain(any).take(1200).collect();
    let complex: Vec<Complex64> = real.iter().map(|&x| Complex64::new(x, -x / 3.0)).collect();
    let headers: [(&[&str], _); 5] = [
        (&["f"], 1),
        (&["potential"], 1),
        (&["f1", "f2"], 1),
        (&["ux", "uy", "uz"], 3),
        (&["f1_x", "f1_y", "f1_z", "f2_x", "f2_y", "f2_z"], 3),
    ];
    let cases = [
        (Entries::Real(&real), Values::Real(real.clone())),
        (Entries::Complex(&complex), Values::Complex(complex.clone())),
    ];
    let directory = tempfile::tempdir().unwrap();
    for path in ["a.csv", "a.npy"].map(|name| directory.path().join(name)) {
        for (names, components) in headers {
            for (entries, expected) in &cases {
                let shape = [real.len() / names.len(), names.len()];
                ResultFile::prepare(Some(&path)).unwrap().write(*entries, &shape, names).unwrap();
                let table = read_charges(&path, None, components, shape[0]).unwrap();
                assert_eq!((&table.values, table.columns), (expected, names.len()), "{names:?}");
            }
        }
    }
}

#[test]
fn bad_destinations_are_found_beforehand() {
    let directory = tempfile::tempdir().unwrap();
    fs::create_dir(directory.path().join("folder.csv")).unwrap();
    for (name, cause) in [
        ("out.txt", ".npy or .csv"),
        ("out", ".npy or .csv"),
        ("missing/out.csv", "there is no directory"),
        ("folder.csv", "is a directory"),
        ("new.csv/", "no file name"),
    ] {
        let error =
            ResultFile::prepare(Some(&directory.path().join(name))).unwrap_err().to_string();
        assert!(error.contains(name) && error.contains(cause), "{error}");
    }
    ResultFile::prepare(Some(&directory.path().join("good.npy"))).unwrap();
    assert_eq!(count_files(directory.path()), 1);
}

#[test]
fn a_failed_write_changes_nothing() {
    let directory = tempfile::tempdir().unwrap();
    let (old, new) = (directory.path().join("old"), directory.path().join("new"));
    put(&old, "before");
    for path in [&old, &new] {
        let error = Destination::prepare(path).unwrap().write(|out| {
            out.write_all(&vec![b'x'; 200_000])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(!error.unwrap_err().is_closed_pipe());
    }
    assert_eq!(fs::read_to_string(old).unwrap(), "before");
    assert_eq!(count_files(directory.path()), 1);
}

#[cfg(unix)]
mod unix {
    use std::io::Read;
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    fn descriptor_path(open: &impl AsRawFd) -> PathBuf {
        format!("/dev/fd/{}", open.as_raw_fd()).into()
    }

    #[test]
    fn new_files_follow_the_umask_and_old_ones_keep_their_mode() {
        let directory = tempfile::tempdir().unwrap();
        let (ours, plain) = (directory.path().join("ours"), directory.path().join("plain"));
        let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
        put(&ours, "a");
        fs::write(&plain, "a").unwrap();
        assert_eq!(mode(&ours), mode(&plain));
        fs::set_permissions(&ours, fs::Permissions::from_mode(0o604)).unwrap();
        put(&ours, "b");
        assert_eq!(mode(&ours), 0o604);
    }

    #[test]
    fn links_are_followed_and_kept() {
        let directory = tempfile::tempdir().unwrap();
        let [link, file, cycle] = ["link", "file", "cycle"].map(|name| directory.path().join(name));
        symlink("file", &link).unwrap();
        for text in ["created", "replaced"] {
            put(&link, text);
            assert!(link.is_symlink());
            assert_eq!(fs::read_to_string(&file).unwrap(), text);
        }
        symlink("cycle", &cycle).unwrap();
        assert!(Destination::prepare(&cycle).unwrap_err().to_string().contains("loop"));
    }

    #[test]
    fn a_file_that_the_shell_opened_is_appended_to() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("log");
        fs::write(&path, "first\n").unwrap();
        let open = fs::OpenOptions::new().append(true).open(&path).unwrap();
        put(&descriptor_path(&open), "second\n");
        assert_eq!(fs::read_to_string(path).unwrap(), "first\nsecond\n");
    }

    #[test]
    fn a_pipe_gets_csv_and_its_closing_is_recognised() {
        let (mut reader, writer) = io::pipe().unwrap();
        let file = ResultFile::prepare(Some(&descriptor_path(&writer))).unwrap();
        let head = std::thread::spawn(move || {
            let mut start = [0; 6];
            reader.read_exact(&mut start).map(|()| start)
        });
        let error = file.write(Entries::Real(&vec![0.5; 1 << 20]), &[1 << 20], &["f"]).unwrap_err();
        assert!(error.is_closed_pipe(), "{error}");
        assert_eq!(&head.join().unwrap().unwrap(), b"f\n0.5\n");
    }
}
