//! Delimited text in every dialect, and text that is broken or ambiguous.

use super::*;

#[track_caller]
fn assert_same(text: impl AsRef<[u8]>) {
    assert_eq!(points(&text), Ok(expected()), "{:?}", String::from_utf8_lossy(text.as_ref()));
}

#[test]
fn delimiters_line_ends_headers_and_decimal_marks_combine_freely() {
    for header in ["", "x,y,z,q\n", "X,Y,Z,Charge\n", "# x,y,z,q\n", "My points\n\nx,y,z,q\n"] {
        for delimiter in [",", ", ", ";", " ; ", "\t", " ", "   ", " \t", "|"] {
            for end in ["\n", "\r\n", "\r", "\r\r\n"] {
                let text = format!("{header}{BODY}").replace(',', delimiter).replace('\n', end);
                assert_same(&text);
                assert_same(text.trim_end());
                if !delimiter.contains(',') {
                    assert_same(text.replace('.', ","));
                }
            }
        }
    }
}

#[test]
fn encodings() {
    let text = format!("Température €\r\nx [Å],y [Å],z [Å],q\r\n{BODY}");
    for text in [format!("\u{feff}{text}"), format!("\u{feff}{BODY}"), text] {
        assert_same(&text);
        assert_same(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        assert_same(text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    }
    assert_same([b"Temp\xe9rature \x80\nx [\xc5],y,z,q\n", BODY.as_bytes(), b"\x1a"].concat());
}

#[test]
fn lines_above_the_rows() {
    for above in [
        "Run 5\n",
        "2024-01-31\n",
        "Points, charges; and \"more\n",
        "\"Quoted\" title\nExported,2024-01-31\n,,,\nx,y,z,q\n",
        "Count,3,,\nx,y,z,q\n",
        "3\nx,y,z,q\n",
        "sep=,\nx,y,z,q\n",
        "x,y,z,q\nm,m,m,C\n",
        "x,y,z,q\n---,---,---,---\n",
        "% MATLAB\n! Fortran\n// C\n# 1,2,3,4\n",
        "# charge of four atoms\n",
        "x y z q\n",
        "\"x\n(m)\",y,z,q\n",
    ] {
        assert_same(format!("{above}{BODY}"));
    }
}

#[test]
fn rows_as_they_are_typed_and_exported() {
    for text in [
        "\"0.5\",\"-1.25\", \"2\" ,\"0.001\"\n\"1500\",0,-0.75,-2\n3,4.5,6.125,1",
        "\"0,5\",\"-1,25\",2,\"0,001\"\n1500,0,\"-0,75\",-2\n3,\"4,5\",\"6,125\",1",
        "\n0.5,-1.25,2,0.001,\n\n,,,\n# gap\n1500,0,-0.75,-2 # note\n  \n3,4.5,6.125,1,,\n\n",
        ",0.5,-1.25,2,0.001\n,1500,0,-0.75,-2\n,3,4.5,6.125,1\n",
        "0.5\t\t-1.25\t2\t0.001\n1500\t0\t-0.75\t\t\t-2\n3\t4.5\t6.125\t1\n",
        " 5.0D-01 -1.25d0 +2. 1.0D-3 ! first\n 1.5E+003 0 −0.75 -2\n 3 .45e1 6.125 1\n",
        "x [m]  y [m]  z [m]  q [C]\n0.5 -1.25 2 0.001\n1500 0 -0.75 -2\n3 4.5 6.125 1",
        "x,y,z,q\n0.5,-1.25,2,0.001\n\u{feff}x,y,z,q\n1500,0,-0.75,-2\n3,4.5,6.125,1",
        "3\n1 of 2 frames\nC 0.5 -1.25 2 0.001\nNa 1500 0 -0.75 -2\nO 3 4.5 6.125 1\n",
        "\"x\" \"y\" \"z\" \"q\"\n\"1\" 0.5 -1.25 2 0.001\n\
         \"2\" 1500 0 -0.75 -2\n\"3\" 3 4.5 6.125 1",
        "name,x,y,z,q,note\n\"a, \"\"b\"\"\nc\",0.5,-1.25,2,0.001,#f00\n\
         site #2,1500,0,-0.75,-2\n,3,4.5,6.125,1,",
        "name\tx\ty\tz\tq\nsite 1\t0.5\t-1.25\t2\t0.001\n\
         site 2\t1500\t0\t-0.75\t-2\nsite 3\t3\t4.5\t6.125\t1",
        "atom x y z q\natom1 0.5 -1.25 2 0.001\natom2 1500 0 -0.75 -2\natom3 3 4.5 6.125 1",
    ] {
        assert_same(text);
    }
}

#[test]
fn complex_and_fortran_numbers() {
    let numpy = " (1.0e+00+0.0e+00j)  (2.0e+00+0.0e+00j)  (3.0e+00-0.0e+00j)  (5.0e-01-2.5e-01j)\n";
    let read = points(numpy).unwrap();
    assert_eq!(read.positions, [[1.0, 2.0, 3.0]]);
    assert_eq!(read.charges, Some(complex(1, &[(0.5, -0.25)])));
    let forms = "q\n7\n(1+-2j)\n-3e-1j\n1.5-2i\n1 + 2im\n( 1.0D0, -2.5)\n";
    let values = [(7.0, 0.0), (1.0, -2.0), (0.0, -0.3), (1.5, -2.0), (1.0, 2.0), (1.0, -2.5)];
    assert_eq!(charges(forms, 6), Ok(complex(1, &values)));
    assert_eq!(charges("1.5-100\n-2.0+120\n", 2), Ok(real(1, &[1.5e-100, -2e120])));
    assert_refused(points("1+2j,2,3,4"), "line 1: \"1+2j\" in column 1 must be real");
}

#[test]
fn no_rows_are_no_points() {
    for text in [
        "",
        "\u{feff}",
        "\n \r\n",
        "# nothing\n",
        "# box 1.0 2.0 3.0\n",
        "x,y,z,q\n",
        "Title\nid;X;Y;Z\n;;;\n",
    ] {
        let none = Points { positions: Vec::new(), charges: Some(real(1, &[])), cell: None };
        assert_eq!(points(text), Ok(none), "{text:?}");
    }
    assert_eq!(charges("q\n", 0), Ok(real(1, &[])));
    assert_refused(points("atom # 0.5 1.5 2.5\n"), "line 1: found no row of numbers");
    assert_refused(points("# 0.5,1.5,2.5,1\n"), "line 1: found no row of numbers");
    assert_refused(points("name\n".repeat(3000) + BODY), "found no row of numbers");
    assert_refused(points("<html>\nNot found\n"), "line 2: found no row of numbers");
}

#[test]
fn a_broken_row_is_refused_wherever_it_stands() {
    let broken = [
        ("1,2,NaN,4", "\"NaN\" in column 3"),
        ("1,2,3,-inf", "\"-inf\" in column 4"),
        ("1,1e999,3,4", "is not finite"),
        ("1,2,3,(1+nanj)", "is not finite"),
        ("1,2,abc,4", "\"abc\" in column 3"),
        ("NA,NA,NA,NA", "\"NA\" in column 1"),
        ("#N/A,2,3,4", "\"#N/A\" in column 1"),
        ("#DIV/0!,2,3,4", "\"#DIV/0!\" in column 1"),
        ("1,2,3,1.#INF", "\"1.#INF\" in column 4"),
        ("1,2,3,5%", "\"5%\" in column 4"),
        ("1,,3,4", "is empty"),
        ("\"1,234.5\",2,3,4", "thousands"),
        ("1,2,3,\"4", "a quote is never closed"),
        ("\"1,2,3,4", "a quote is never closed"),
    ];
    for (row, cause) in broken {
        for (above, below) in [("", BODY), ("x,y,z,q\n", BODY), (BODY, BODY), (BODY, "")] {
            let result = points(format!("{above}{row}\n{below}"));
            assert_refused(result.clone(), &format!("in, line {}: ", above.lines().count() + 1));
            assert_refused(result, cause);
        }
    }
}

#[test]
fn rows_of_another_length_are_refused() {
    assert_refused(
        points(format!("{BODY}1,2,3\n")),
        "line 4: \"1,2,3\" has 3 cells, but line 1 has 4",
    );
    assert_refused(points(format!("1,2,3\n{BODY}")), "has 4 cells, but line 1 has 3");
    assert_refused(points("x,y,z,q\r\n\r\n1,5,2,5,3,4\r\n"), "line 3: \"1,5,2,5,3,4\" has 6 cells");
    assert_refused(points(format!("1;2;3;4\n{BODY}")), "line ");
    assert_refused(points(format!("4\n\n{BODY}")), "line 1: a lone 4 should be the number of rows");
    assert_refused(points("1 2\n3 4\n"), "a point needs x, y and z");
    assert_refused(points(("1.5 ".repeat(50) + "\n").repeat(3)), "transpose");
    let late = "1,,2,3,4\n".repeat(300) + "1,9,2,3,4\n";
    assert_refused(points(late), "line 301: column 2 is empty in the rows above");
}

#[test]
fn a_header_that_does_not_fit_is_no_title() {
    for header in ["id a b c q", "id,a,b,c,q,note"] {
        let read = points(format!("{header}\n1,2,3,4,5\n")).unwrap();
        assert_eq!((read.positions, read.charges), (vec![[2.0, 3.0, 4.0]], Some(real(1, &[5.0]))));
    }
    assert_eq!(charges("q,radius,note\n1.5,2\n", 1), Ok(real(1, &[1.5])));
    assert_refused(points("id,a,b,c\n1,2,3,4,5\n"), "5 cells, but the header on line 1 has 4");
    assert_refused(points("atom id x y z q\n1 2 3 4 5\n"), "the header on line 1 has 6");
    assert_refused(points(format!("1,2,3\nx,y,z,q\n{BODY}")), "line 1: \"1,2,3\" has 3 cells");
}

#[test]
fn a_row_of_totals_is_no_point() {
    let text = "name,x,y,z,q\na,1,2,3,4\nb,1,2,3,4\nTotal,2,4,6,8\n";
    assert_refused(points(text), "line 4: the row \"Total\" is a summary");
}

#[test]
fn ambiguous_commas_are_refused() {
    assert_refused(points("1,234\t2\t3\t4\n"), "line 1: the comma in \"1,234\" may mark");
    assert_refused(points("1.234;2;3;4\n1;2,5;3;4\n"), "line 2: \"2,5\" has a comma but \"1.234\"");
    assert_refused(charges("0,5\n-1,25\n", 2), "two columns or one with decimal commas");
    assert_eq!(charges("0,5\n2\n", 2), Ok(real(1, &[0.5, 2.0])));
    assert_eq!(charges("q\n0,5\n-1,25\n", 2), Ok(real(1, &[0.5, -1.25])));
    assert_eq!(charges("q1,q2\n0,5\n-1,25\n", 2), Ok(real(2, &[0.0, 5.0, -1.0, 25.0])));
    assert_eq!(points("1,234;2;3\n").unwrap().positions, [[1.234, 2.0, 3.0]]);
}

#[test]
fn a_first_row_that_may_be_column_numbers_is_refused() {
    for text in [
        "0,1,2,3\n0.5,1.0,2.0,3.0\n",
        "0,1,2,3\n0.5,0.1,0.2,1\n1.5,0.5,0.3,-1\n",
        "0,1,2,3\n1,0,0,1e-05\n2,0,0,1.0\n",
        "0;1;2;3\n0,5;0,1;0,2;1,0\n",
    ] {
        assert_refused(points(text), "pandas");
    }
    assert_eq!(points("0,1,2,3\n0.5,1,2,3\n4,5,6,7\n").unwrap().positions.len(), 3);
}
