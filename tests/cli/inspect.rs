//! `inspect`: tables, JSON, selection and plots.

use fmm_cache::{Cache, Fmm, Kernel};
use serde_json::{Value, json};

use crate::sandbox::*;

/// The ranks of T_sym at Acc 5, from a dense SVD.
const RANKS: [i64; 16] = [26, 22, 17, 15, 15, 11, 15, 14, 13, 10, 9, 9, 9, 9, 9, 9];

fn operators(archive: &Value) -> &Vec<Value> {
    archive["operators"].as_array().unwrap()
}

/// The lines of a table of operators.
fn operator_rows(text: &str) -> Vec<&str> {
    text.lines().filter(|line| line.starts_with('(')).collect()
}

#[test]
fn json_and_the_table_list_the_operators() {
    let sandbox = Sandbox::new();
    assert!(sandbox.archives("").is_empty());
    sandbox.ok("build --acc 5 --variant iablk --compress svd");
    let [archive] = &sandbox.archives("")[..] else { panic!("not one archive") };
    let id = archive["id"].as_str().unwrap();
    let file =
        std::fs::read(sandbox.path("cache").join(archive["path"].as_str().unwrap())).unwrap();
    assert_eq!(
        (id, archive["bytes"].as_u64()),
        (&*blake3::hash(&file).to_hex(), Some(file.len() as u64))
    );
    assert_eq!(archive["path"], format!("v1/objects/{id}.rkyv"));
    assert_eq!(
        json!([archive["kernel"], archive["order"], archive["variant"]]),
        json!(["laplace", 5, "iablk"])
    );
    assert!((1e-6..1e-4).contains(&archive["measured_error"].as_f64().unwrap()));
    assert_eq!(operators(archive)[0]["t"], json!([2, 0, 0]));
    assert_eq!(
        operators(archive).iter().map(|op| op["multiplicity"].as_u64().unwrap()).sum::<u64>(),
        316
    );

    assert_has(&sandbox.ok("inspect").out, &[&id[..12], "laplace", "acc 5", "any"]);
    let table = sandbox.ok(&format!("inspect {}", id[..4].to_uppercase())).out;
    assert_has(&table, &["measured error", "transfer vector  rank  multiplicity"]);
    let rows = operator_rows(&table);
    assert_eq!(rows.len(), 16);
    for ((row, operator), rank) in rows.iter().zip(operators(archive)).zip(RANKS) {
        assert!((operator["rank"].as_i64().unwrap() - rank).abs() <= 1);
        let cells: Vec<&str> = row.split_whitespace().collect();
        assert_eq!(
            cells[3..5],
            [operator["rank"].to_string(), operator["multiplicity"].to_string()]
        );
        assert_eq!(row.len(), rows[0].len());
    }
}

#[test]
fn filters_and_prefixes_select() {
    let sandbox = Sandbox::new();
    sandbox.ok("build --kernel laplace --kernel power:n=2 --kernel power:n=4 --acc 2,3 --variant auto,iasym,iablk");
    for (filters, count) in [
        ("", 18),
        ("--kernel power", 12),
        ("--kernel power:n=4", 6),
        ("--kernel laplace --acc 3", 3),
        ("--variant auto", 6),
        ("--variant iasym --acc 2", 3),
        ("--kernel stokes", 0),
    ] {
        assert_eq!(sandbox.archives(filters).len(), count, "{filters}");
    }
    assert_has(&sandbox.ok("inspect --kernel stokes").err, &["no archive matches"]);
    assert_has(&sandbox.fails(1, "inspect 0123456789"), &["no archive", "0123456789"]);

    // Two of more than 16 IDs start with the same digit.
    let mut ids: Vec<String> =
        sandbox.archives("").iter().map(|a| a["id"].as_str().unwrap().into()).collect();
    ids.sort();
    let pair = ids.windows(2).find(|pair| pair[0][..1] == pair[1][..1]).unwrap();
    assert_has(
        &sandbox.fails(1, &format!("inspect {}", &pair[0][..1])),
        &["ambiguous", "more digits"],
    );
    assert_eq!(sandbox.archives(&pair[0][..12])[0]["id"], pair[0]);
}

#[test]
fn directional_archives_are_grouped_by_level() {
    let sandbox = Sandbox::new();
    sandbox.ok("build --kernel helmholtz:k=2 --acc 2 --variant iablk --box 32 --depth 6");
    let overview = sandbox.ok("inspect").out;
    assert_eq!(overview.lines().filter(|line| line.contains("helmholtz")).count(), 4, "{overview}");

    // The paper's |T_sym| on the sphere is 518 at k·w = 4, and a box has at least those.
    let archives = sandbox.archives("--kernel helmholtz:k=7 --width 4");
    let count: usize = archives.iter().map(|archive| operators(archive).len()).sum();
    assert!(archives.len() > 1 && count >= 518);
    let cones = sandbox.ok("inspect --width 4").out;
    assert!(cones.lines().count() < archives.len() + 10);
    archives
        .iter()
        .for_each(|archive| assert_has(&cones, &[&archive["id"].as_str().unwrap()[..12]]));
    assert_eq!(operator_rows(&sandbox.ok("inspect --width 4 --operators").out).len(), count);
}

#[test]
fn a_plot_has_a_curve_for_each_operator() {
    let sandbox = Sandbox::new();
    assert_has(&sandbox.fails(1, "inspect --plot ranks.svg"), &["nothing to plot"]);
    assert!(!sandbox.path("ranks.svg").exists());
    sandbox.ok("build --acc 3 --variant iablk,nasym");
    for (variant, curves) in [("iablk", 16), ("nasym", 0)] {
        sandbox.ok(&format!("inspect --variant {variant} --plot ranks.svg"));
        let svg = sandbox.read("ranks.svg");
        assert!(svg.starts_with("<svg ") && svg.ends_with("</svg>\n") && !svg.contains("NaN"));
        assert_eq!(svg.matches("<polyline").count(), curves);
    }
}

/// 1 up to the distance 3, and 0 beyond, which no polynomial follows.
struct Ball(&'static str);

impl Kernel for Ball {
    type Scalar = f64;

    fn name(&self) -> &str {
        self.0
    }

    fn value(&self, [x, y, z]: [f64; 3]) -> f64 {
        f64::from(x * x + y * y + z * z < 9.0)
    }

    fn is_symmetric(&self) -> bool {
        true
    }
}

fn store(sandbox: &Sandbox, fmm: Fmm) {
    let cache = Cache::open(sandbox.path("cache")).unwrap();
    fmm.cache(&cache).root_width(4.0).depth(2).build().unwrap();
}

#[test]
fn the_name_of_a_users_kernel_stays_text() {
    let (sandbox, name) = (Sandbox::new(), "</text><b>&\"\x1b[2J\n\u{202e}球");
    store(&sandbox, Fmm::new(Ball(name)).accuracy(2));
    assert_eq!(sandbox.archives("")[0]["kernel"], name);
    let selected = run(sandbox.command("inspect --plot ranks.svg --kernel").arg(name), 0).out;
    for table in [sandbox.ok("inspect").out, selected] {
        assert_has(&table, &[r#"</text><b>&"\u{1b}[2J\n\u{202e}球"#]);
    }
    assert_has(
        &sandbox.read("ranks.svg"),
        &[r#">&lt;/text&gt;&lt;b&gt;&amp;"\u{1b}[2J\n\u{202e}球,"#],
    );
}

#[test]
fn an_archive_that_missed_its_goal_is_shown_as_such() {
    let sandbox = Sandbox::new();
    store(&sandbox, Fmm::new(Ball("ball")).tolerance(1e-3));
    assert_eq!(sandbox.archives("")[0]["reached"], false);
    assert_has(&sandbox.ok("inspect").out, &["not reached"]);
    assert_has(&sandbox.ok("inspect --kernel ball --plot ranks.svg").out, &["summed directly"]);
    assert_has(&sandbox.read("ranks.svg"), &["not reached"]);
}

#[test]
fn helmholtz_shows_the_direction_of_k_only_where_it_is_unusual() {
    for (k, shown) in [("2", "helmholtz  "), ("-2", "(k/|k| = -1)"), ("3+4i", "(k/|k| = 0.6+0.8i)")]
    {
        let sandbox = Sandbox::new();
        sandbox.ok(&format!("build --kernel helmholtz:k={k} --acc 2 --box 1 --depth 2"));
        let said = sandbox.ok("inspect --plot ranks.svg");
        assert_has(&said.out, &[shown]);
        assert_has(&said.err, &["|k|·w"]);
        assert!(!said.out.contains("k_re") && !sandbox.read("ranks.svg").contains("k_re"));
        assert!(sandbox.archives("")[0]["parameters"]["k_re"].is_number());
    }
}

/// It lacks the cube's symmetry, so its operators cannot be folded.
struct Stretched;

impl Kernel for Stretched {
    type Scalar = f64;

    fn name(&self) -> &str {
        "stretched"
    }

    fn value(&self, [x, y, z]: [f64; 3]) -> f64 {
        (2.0 * x * x + y * y + z * z).sqrt().recip()
    }
}

#[test]
fn each_choice_of_auto_can_be_selected() {
    let sandbox = Sandbox::new();
    sandbox.ok("build --acc 2 --variant auto,sarcmp");
    store(&sandbox, Fmm::new(Stretched).accuracy(2));
    let count = |variant: &str| sandbox.archives(&format!("--variant {variant}")).len();
    assert_eq!(["sarcmpblk", "folded", "sarcmp", "auto"].map(count), [1, 1, 1, 2]);
}

#[test]
fn the_id_of_a_damaged_archive_is_recognised() {
    let sandbox = Sandbox::new();
    sandbox.ok("build --acc 2");
    let id = sandbox.archives("")[0]["id"].as_str().unwrap().to_owned();
    sandbox.damage_archive();
    assert_has(&sandbox.fails(1, &format!("inspect {}", &id[..6])), &["error: the archive whose"]);
    assert_has(&sandbox.fails(1, "inspect 0123456789"), &["error: no archive"]);
}

#[test]
fn each_kernel_of_a_plot_has_its_own_hue() {
    let sandbox = Sandbox::new();
    sandbox.ok("build --kernel laplace --kernel cubic --acc 2,3");
    sandbox.ok("inspect --plot ranks.svg");
    let svg = sandbox.read("ranks.svg");
    let colours = svg.split(r#"r="5" fill="hsl("#).skip(1);
    let hues: Vec<i32> =
        colours.map(|rest| rest.split(',').next().unwrap().parse().unwrap()).collect();
    assert!(hues[0] == hues[1] && hues[2] == hues[3] && (hues[0] - hues[2]).abs() > 90, "{hues:?}");
}
