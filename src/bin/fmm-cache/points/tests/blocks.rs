//! Text is read a block at a time, wherever the blocks end, and never more of it than is needed.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::*;

#[test]
fn a_block_may_end_anywhere() {
    let text = "note,x,y,z,q\n\"é\n\"\"\n1,2,3,4,5\n\",0.5,-1.25,2,0.001\n\
                # a\n\u{1f600},1500,0,-0.75,-2\n\"b\nc\",3,4.5,6.125,1\n";
    for end in ["\n", "\r\n", "\r", "\r\r\n"] {
        let text = text.replace('\n', end);
        let utf_16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for size in (2..100).step_by(2) {
            for bytes in [text.as_bytes(), &utf_16] {
                assert_eq!(in_blocks("in", bytes, None.into(), size), Ok(expected()), "{size}");
            }
            let broken = format!("{text}a,1,2,x,4{end}a,y{end}");
            assert_refused(in_blocks("in", broken.as_bytes(), None.into(), size), "line 10: \"x\"");
        }
    }
}

#[test]
fn rows_far_past_the_head_keep_their_order_and_their_checks() {
    let rows: String = (0..60_000).map(|k| format!("{k}.5\t0\t-{k}\t1\n")).collect();
    let read = named("in", &format!("{rows}0\t0\t0\t2j\n")).unwrap();
    assert!(read.positions.iter().zip(0..60_000).all(|(p, k)| p[0] == f64::from(k) + 0.5));
    assert_eq!(
        read.charges,
        Some(complex(1, &[vec![(1.0, 0.0); 60_000], vec![(0.0, 2.0)]].concat()))
    );
    let late = named("in", &format!("{rows}0\t0,5\t0\t2\n"));
    assert_refused(late, "line 60001: \"0,5\" has a comma but \"0.5\" on line 1 has a point");
    let atoms: String = rows.lines().map(|row| format!("H {row}\n")).collect();
    assert_refused(
        named("in", &format!("60000\n\n{atoms}").repeat(2)),
        "line 60003: a second frame",
    );
}

/// Repeats a text for ever, and counts the bytes.
struct Endless(&'static [u8], Arc<AtomicU64>);

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.1.fetch_add(buffer.len() as u64, Ordering::Relaxed) as usize;
        assert!(start < 200 << 20, "the text is being read whole");
        buffer.iter_mut().zip(start..).for_each(|(byte, at)| *byte = self.0[at % self.0.len()]);
        Ok(buffer.len())
    }
}

#[test]
fn endless_text_is_refused_at_its_first_fault() {
    for (start, rest, cause) in [
        ("", "1,", "line 1: the line is too long"),
        (BODY, "1 ", "line 4: the line is too long"),
        ("x,y,z\n1,2,oops\n", "1.5,2.5,3.5\n", "line 2: \"oops\""),
        ("x,y,z\n1,2,3\n\"", "1.5,2.5,3.5\n", "line 3: a quote is never closed"),
    ] {
        let reader = Box::new(start.as_bytes().chain(Endless(rest.as_bytes(), Arc::default())));
        let request = Request { wanted: Wanted::Targets, overrides: Overrides::default() };
        let read =
            parse(Input { reader, length: None, block_bytes: 1 << 16 }, Path::new("in"), request);
        assert_refused(read.map(|_| ()).map_err(|f| f.in_file(Path::new("in")).to_string()), cause);
    }
    assert_refused(
        points("1,".repeat(100_001) + "1\n"),
        "line 1: a row has more than 100000 cells",
    );
}
