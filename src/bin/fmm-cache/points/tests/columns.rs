//! Which columns are taken, by name, by order and by the user's list.

use super::*;

/// A file of two rows whose cells are their column's number, so that a result names its source.
fn numbered(header: &str) -> String {
    let row: Vec<String> = (1..=header.split(',').count()).map(|k| k.to_string()).collect();
    format!("{header}\n{0}\n{0}\n", row.join(","))
}

fn first_row(table: Table) -> Vec<f64> {
    match table.values {
        Values::Real(values) => values[..table.columns].to_vec(),
        Values::Complex(values) => bytemuck::cast_slice(&values[..table.columns]).to_vec(),
    }
}

/// The numbers of the columns that give x, y, z and the charges, as digits.
fn taken(header: &str, list: Option<&str>, components: usize) -> Result<String, String> {
    let list = list.map(|list| Columns::parse_with_position(list).unwrap());
    let read = with_file("in", numbered(header), |path| {
        read_points(path, list.as_ref().into(), components)
    })?;
    let charges = read.charges.map(first_row).unwrap_or_default();
    Ok(read.positions[0].iter().chain(&charges).map(f64::to_string).collect())
}

#[test]
fn scalar_charges_by_name() {
    for (header, columns) in [
        ("Q,z,Y,x", "4321"),
        ("id,x,y,z", "234"),
        ("x,y,z,Atom ID", "123"),
        (",x,y,z,q", "2345"),
        ("Unnamed: 0,x,y,z,anything", "2345"),
        ("node_id,x,y,z,radius,Charge (e),mass", "2346"),
        ("x,y,z,radius,mass", "1235"),
        ("x,y,z,mass,partial_charge", "1235"),
        ("MullikenCharge,x,y,z,weight,radius", "2341"),
        ("x,y,z,q_esp,m", "1234"),
        (", v1, v2, v3, v4", "2345"),
        ("x,y,z,formal_charge,q", "1235"),
        ("x,y,z,discharge,mass", "1235"),
        ("\"\",\"V1\",\"V2\",\"V3\",\"V4\"", "2345"),
        ("x,y,z,q2,q10,q1", "123645"),
        ("x,y,z,q_im,q_re", "12354"),
        ("x,y,z,Re(w),Im(w)", "12345"),
        ("x,y,z,nx,ny,nz", "123"),
        ("pos_z,pos_y,pos_x,w", "3214"),
        ("value,Points:0,Points:1,Points:2", "2341"),
        ("id,east,north,up,q", "2345"),
        ("# id,x,y,z,q", "2345"),
        ("#,x,y,z,q", "2345"),
        ("# columns: q,x,y,z", "2341"),
    ] {
        assert_eq!(taken(header, None, 1).as_deref(), Ok(columns), "{header}");
    }
    assert_refused(
        points("x,y,z,mass,net_charge\n1,2,3,4,\n"),
        "column 5 (\"net_charge\") is empty",
    );
    let pair = points("x,y,z,q_re,q_im\n1,2,3,4,5").unwrap();
    assert_eq!(pair.charges, Some(complex(1, &[(4.0, 5.0)])));
    let pandas = points(",0,1,2,3\n0,0.5,-1.25,2,0.001\n1,1500,0,-0.75,-2\n2,3,4.5,6.125,1\n");
    assert_eq!(pandas, Ok(expected()));
}

#[test]
fn vector_charges_by_name() {
    for (header, columns) in [
        ("fz,fy,fx,x,y,z,mass", "456321"),
        ("id,x,y,z,qx,qy,qz", "234567"),
        ("x,y,z,q1,q2,q3", "123456"),
        ("x,y,z,a,b,c", "123456"),
        ("x,y,z,fx1,fx2,fy1,fy2,fz1,fz2", "123468579"),
        ("x,y,z,fx_re,fy_re,fz_re,fx_im,fy_im,fz_im", "123475869"),
    ] {
        assert_eq!(taken(header, None, 3).as_deref(), Ok(columns), "{header}");
    }
    assert_refused(taken("x,y,z,q", None, 3), "three columns for each");
    assert_refused(taken("x,y,z,fx,fy,other", None, 3), "--columns");
}

#[test]
fn unclear_headers_ask_for_a_list() {
    for header in [
        "x,y,z,a,b",
        "x,y,z,w,mass",
        "x,y,z,q,Q",
        "V4,V3,V2,V1,",
        "x,y,z,mass,formal_charge,partial_charge",
        "x,y,q",
        "x,x,y,z",
        "x,y,z,q_im",
        "My,charges,of,today",
    ] {
        let result = taken(header, None, 1);
        assert_refused(result.clone(), "in, line 1: ");
        assert_refused(result, "choose with --columns");
    }
}

#[test]
fn lists_of_names_and_numbers() {
    let taken = |list| taken("id,A,b,C [m],u_re,u_im,t", Some(list), 1);
    for (list, columns) in [
        ("a,B,c", "234"),
        ("4, 3, 2, id", "4321"),
        ("2..4,t,t", "23477"),
        ("a,b,c,u", "23456"),
        ("a,b,c,u_im,u_re", "23456"),
        ("a,b,c,u_im", "2346"),
    ] {
        assert_eq!(taken(list).as_deref(), Ok(columns), "{list}");
    }
    assert_refused(taken("a,b,c,8"), "there is no column 8: the file has 7 columns");
    assert_refused(taken("a,b,c,q"), "no column is named \"q\"; the columns are 1 (\"id\")");
    let names = "x,y,z".parse().unwrap();
    assert_refused(with_file("in", BODY, |path| read_targets(path, Some(&names))), "no header");
    for list in ["x,y", "0,1,2", "x,,z", "3..1", "1..99999999999"] {
        assert!(Columns::parse_with_position(list).is_err(), "{list}");
    }
}

#[test]
fn positions_alone_ignore_the_other_columns() {
    let list = "1,2,3,missing".parse().unwrap();
    for text in ["1,2,3,nan,a\n", "a,b,z,y,x\n?,inf,3,2,1\n", "x,y,z,q\n1,2,3,\n"] {
        let read = with_file("in", text, |path| read_targets(path, None));
        assert_eq!(read, Ok(vec![[1.0, 2.0, 3.0]]), "{text}");
    }
    let listed = with_file("in", BODY, |path| read_targets(path, Some(&list)));
    assert_eq!(listed, Ok(expected().positions));
}

#[test]
fn files_of_charges() {
    assert_eq!(charges("1\n2.5\n", 2), Ok(real(1, &[1.0, 2.5])));
    assert_eq!(charges("1 2\n3 4\n", 2), Ok(real(2, &[1.0, 2.0, 3.0, 4.0])));
    for (header, columns) in [("id,a,b", &[2.0, 3.0][..]), ("x,y,z,q", &[4.0]), ("r1,q", &[2.0])] {
        assert_eq!(charges(numbered(header), 2).map(first_row).unwrap(), columns, "{header}");
    }
    assert_refused(charges(numbered("id,x,y,z"), 2), "choose with --charge-columns");
    assert_refused(charges("1\n2\n", 3), "in: 2 rows of charges for 3 points");
    assert_refused(charges("1 2 3\n", 3), "transpose");
}

#[test]
fn files_of_dipoles() {
    let dipoles = |text: &str, list: Option<&str>| {
        let list = list.map(|list| list.parse().unwrap());
        let positions = [[1.0, 2.0, 3.0], [7.0001, 8.0, 9.0]];
        with_file("in", text, |path| read_dipoles(path, list.as_ref(), 3, &positions))
            .map(first_row)
    };
    assert_eq!(dipoles(&numbered("x,y,z,nz,ny,nx,area"), None), Ok(vec![6.0, 5.0, 4.0]));
    assert_eq!(dipoles(&numbered("id,x,y,z"), None), Ok(vec![2.0, 3.0, 4.0]));
    assert_eq!(dipoles("1 2 3\n7 8 9\n", None), Ok(vec![1.0, 2.0, 3.0]));
    assert_eq!(dipoles("0 0 1 0 1 0\n0 0 1 0 1 0\n", None), Ok(vec![0.0, 0.0, 1.0, 0.0, 1.0, 0.0]));
    assert_eq!(dipoles("1j 0 2\n0 0 0\n", None), Ok(vec![0.0, 1.0, 0.0, 0.0, 2.0, 0.0]));
    let surface =
        " 1.000 2.000 3.000  0.6 0.0 -0.8  0 12 2 \n 7.000 8.000 9.000  0.0 1.0 0.0  0 13 2 \n";
    assert_refused(dipoles(surface, None), "--dipole-columns 4,5,6");
    assert_eq!(dipoles(surface, Some("4,5,6")), Ok(vec![0.6, 0.0, -0.8]));
    assert_refused(dipoles(&numbered("nx,ny,nz,px,py,pz"), None), "--dipole-columns");
    assert_refused(dipoles("1 2 3 4\n1 2 3 4\n", None), "three columns for each");
}

#[test]
fn a_right_hand_side_may_have_any_width() {
    let dipoles = |width: usize| {
        let text = "1 2 3 4 5 6 7 8 9 10 11 12\n";
        with_file("in", text, |path| read_dipoles(path, None, width, &[[0.0; 3]]))
    };
    assert_eq!(dipoles(6).map(|table| table.columns), Ok(12));
    assert_refused(dipoles(9), "take 9 columns for each right-hand side, not 12");
}

#[test]
fn headers_with_numbered_or_spaced_names() {
    let rows = "0.001 0.5 -1.25 2\n-2 1500 0 -0.75\n1 3 4.5 6.125\n";
    for header in [
        "# 1:q 2:x 3:y 4:z",
        "# (1) net charge (2) x [m] (3) y [m] (4) z [m]",
        "% columns 1=charge, 2=x, 3=y, 4=z",
        "# net charge    x    y    z",
        "net charge\tx\ty\tz",
    ] {
        assert_eq!(points(format!("{header}\n{rows}")), Ok(expected()), "{header}");
    }
}
